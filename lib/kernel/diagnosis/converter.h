// SPDX-License-Identifier: GPL-3.0-or-later
// Finds a converter's threshold and centre from folded samples of any signal.
//
// Folded samples span about one fold step, and a step that is a little off acts as noise. So the
// range is a good enough guess to unfold with. The fold counts then give the step exactly: it is
// the one that leaves nothing of them in the empty parts of the spectrum.
#pragma once

#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

struct Converter {
    double threshold;
    Complex centre;          ///< The sample value that stands for no signal.
    std::optional<int> bits; ///< If the step is a power of two of the quantizer's levels.
};

/// `settings` tell what is known of the signal; their threshold is not read. With `thorough`, it
/// also tries steps that differ from the range, as those of a converter with hysteresis do.
std::optional<Converter> find_converter(const unfolder_settings& settings, const Stretch& input,
                                        bool thorough);

} // namespace gr::unlimited::kernel::diagnosis
