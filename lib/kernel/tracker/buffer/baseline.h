// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the multiple of 2λ that folding hides: the one that brings the mean nearest zero.
#pragma once

#include "kernel/output/growing_mean.h"
#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/buffer/timeline.h"

namespace gr::unlimited::kernel::tracker
{

/// Where a run's constant comes from.
enum class Constant {
    by_mean,
    inherited, ///< As in the run before, unless their means are firmly apart.
    from_rest, ///< Known, if the run can be traced back to the first sample.
    known,
    chosen, ///< It may have left the unfolder, so it changes only by a marked step.
};

/// Brings the mean of the samples in [from, to) nearest zero.
template <class T>
void centre(const Buffer<T>& buffer, Index from, Index to)
{
    shift(buffer, from, to, -nearest(mean(buffer, from, to)));
}

/// Runs that continue one another across small faults form a chain, with one constant. A stream
/// must choose it from a glimpse, so it looks again over growing spans until the mean is well
/// known.
template <class T>
class Baseline
{
public:
    Baseline(const Buffer<T>& buffer, const Problem& problem, const Timeline& time)
        : d_buffer(buffer), d_problem(problem), d_time(time)
    {
    }

    /// Chooses the constant of a run whose samples have not left yet, and applies it up to
    /// `decided`. If the run is `ongoing`, looks follow. True if it was shifted.
    bool choose(Constant constant, Span run, Index decided, bool ongoing);

    /// Goes on looking at the run of `earlier`, whose sample `origin` is sample 0 here.
    void take_over(const Baseline& earlier, Index origin);
    /// When to look next.
    Index due() const { return d_due; }
    /// Takes in the samples up to `decided`. True if it has shifted all those that are held.
    bool look(Index decided);
    /// The run has ended.
    void stop() { d_due = never; }

    /// The constant needs no more looks.
    bool settled() const { return d_chain && d_chain->settled && d_due == never; }

    /// The chain ends at `limit`. If none of it has left, all of it has a say in the constant.
    void close(Index limit);

private:
    static constexpr int rails = rail_count<T>;
    using Levels = std::array<Level, rails>;

    struct Chain {
        Span span;
        Levels level{};       ///< Of its runs before the present one.
        bool settled = false; ///< Its level stands, even if that is not zero.
    };

    /// What has been seen of the present run, before any shift.
    struct Seen {
        std::array<GrowingMean, rails> means;
        Extent extent;
        Index until = 0;
        Wide<T> shifted = 0;
        Levels level{};
    };

    void begin(Span run);
    void take_in(Index end);
    void measure(bool ongoing);
    bool judged() const;
    bool shift_run(Span samples, Wide<T> folds);
    void schedule();

    const Buffer<T>& d_buffer;
    const Problem& d_problem;
    const Timeline& d_time;
    std::optional<Chain> d_chain;
    Seen d_seen;
    /// The runs since then have inherited their constant, and their means say nothing about it.
    std::optional<Index> d_unjudged_from;
    Index d_due = never, d_next_look = 0;
};

} // namespace gr::unlimited::kernel::tracker
