// SPDX-License-Identifier: GPL-3.0-or-later
// A few thousand samples to examine, and what the unfolder makes of them with given settings.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

#include <vector>

namespace gr::unlimited::kernel::diagnosis
{

/// Long enough to lock on a peak of 1000 thresholds, and short enough to try many settings.
constexpr Index stretch_length = 8192;

struct Stretch {
    Stretch() = default;

    template <class T>
    Stretch(const T* samples, Index count)
        : values(as_rails(samples), as_rails(samples + count)), rails(rail_count<T>)
    {
    }

    std::vector<double> values; ///< I and Q take turns.
    int rails = 1;
    std::vector<Index> gaps; ///< The samples that were declared not to continue those before.

    bool iq() const { return rails == 2; }
    Index size() const { return static_cast<Index>(values.size()) / rails; }
    Complex at(Index k) const { return {values[rails * k], iq() ? values[2 * k + 1] : 0}; }
    std::vector<double> rail(int which) const;
};

struct Trial {
    Trial() = default;
    /// Settings that are out of range recover nothing.
    Trial(const unfolder_settings& settings, const Stretch& input);

    /// What the adaptive decoder's model takes to code the input: `unfolded` wherever it is locked,
    /// or as it is.
    double nats(bool unfolded = true) const;

    Stretch input, samples;
    std::vector<Mark> marks;
    double lost = 1; ///< The share of samples that were not recovered.
};

} // namespace gr::unlimited::kernel::diagnosis
