// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a single-path method that cannot follow the signal.
#pragma once

#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the distance between two decisions that the search had to overrule. One slip is
/// put right, and so are those that it causes while it passes through the differences.
class SlipDetector
{
public:
    void begin(Index at) { d_last = at - 2 * max_order; }

    /// Takes a slip at `k`, of a method with this order of differences. True if it is one too many.
    bool repeats(Index k, int differences)
    {
        const bool repeated = k - d_last > differences && k - d_last < too_close;
        if (!repeated)
            d_last = std::max(d_last, k);
        return repeated;
    }

    /// The first slip of those that repeated.
    Index onset() const { return d_last; }

private:
    /// At the highest slip rate that counts as feasible, one slip in 400 is followed so closely.
    static constexpr Index too_close = 24;

    Index d_last = 0;
};

} // namespace gr::unlimited::kernel::tracker
