// SPDX-License-Identifier: GPL-3.0-or-later
// Bands in which a blind start is ambiguous in principle, because they hold an erased tone: a
// periodic sequence of whole folds, such as 1, 1, 0, -1, -1, 0.
#pragma once

#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::tracker
{

/// The longest stretch that is examined for erased tones.
constexpr int tone_window = 4096;

/// What a band's own erased tones leave open after a blind start.
struct Ambiguity {
    explicit Ambiguity(const Band& band);

    int period = 0; ///< Of the slowest one in the band; 0 if there is none.
    int cycle = 1;  ///< All of them repeat after this many samples.
    int span = 0;   ///< The least distance between the extremes of any of them, in folds.

    explicit operator bool() const { return period != 0; }
};

} // namespace gr::unlimited::kernel::tracker
