// SPDX-License-Identifier: GPL-3.0-or-later
// Stretches of samples that were followed from one start, and so have one constant.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/buffer/timeline.h"

#include <deque>

namespace gr::unlimited::kernel::tracker
{

/// Where a run's constant comes from.
enum class Constant {
    by_mean,
    inherited, ///< As in the run before, unless their means are firmly apart.
    doubtful,  ///< The same after a burst that may have slipped, so even a quiet mean counts.
    adrift,    ///< The same after many such slips: it must at least reach the level.
    kept,      ///< It has been chosen.
    from_rest, ///< Known, if the run can be traced back to the first sample.
    known,
    none, ///< No run: the stream breaks here, or the samples are left as they came.
};

/// The constant is chosen when sample `at` is about to leave, by the mean of `samples`.
struct Run {
    Index at;
    Span samples; ///< And those that follow them in lock.
    Constant constant;
};

/// Those whose constant is still to be chosen, oldest first.
using Runs = std::deque<Run>;

/// Brings the mean of the samples in [from, to) nearest zero.
template <class T>
void centre(const Buffer<T>& buffer, Index from, Index to)
{
    shift(buffer, from, to, -nearest(mean(buffer, from, to)));
}

} // namespace gr::unlimited::kernel::tracker
