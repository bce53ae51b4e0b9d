// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a signal that was quantized coarsely before it was folded.
#pragma once

#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::tracker
{

/// A signal that moves only in steps of q folds to the same samples as one that moves the other way
/// in steps of 1 - q. Each further step is the same doubt over again, so no margin adds up. This
/// says whether `x` mostly holds still, and else moves by a q that is no less than a quarter of 1 -
/// q.
template <class S>
bool has_coarse_steps(const S* x, int count, const Problem& problem)
{
    constexpr double coarse = 0.2, finest = 1e-3;
    const double still = std::max(3 * problem.noise.uniform, finest);
    int held = 0, large = 0;
    const double* values = as_rails(x);
    const int steps = rail_count<S> * (count - 1);
    for (int i = 0; i < steps; ++i) {
        const double step = std::abs(values[i + rail_count<S>] - values[i]);
        held += step < still;
        large += step > std::max(coarse, still);
    }
    // Sums of two such steps fold to anything, so a few may be small.
    return 3 * held > steps && large > 1 && 8 * (steps - held - large) < large;
}

} // namespace gr::unlimited::kernel::tracker
