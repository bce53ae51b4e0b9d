// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the multiple of 2λ that folding hides: the one that brings the mean nearest zero.
#pragma once

#include "kernel/unfold/buffer/buffer.h"

namespace gr::unlimited::kernel::unfold
{

/// How a run's constant is chosen.
enum class Constant {
    by_mean,
    inherited, ///< As in the run before, unless the mean is clearly more than half a fold from
               ///< zero.
    from_rest,
    fixed,
};

/// Brings the mean of the samples in [from, to) nearest zero.
template <class T>
void centre(const Buffer<T>& buffer, Index from, Index to)
{
    shift(buffer, from, to, -nearest(mean(buffer, from, to)));
}

/// Runs that continue one another across small faults form a chain, with one constant.
template <class T>
class Baseline
{
public:
    struct Run {
        Index first, end; ///< The samples whose mean counts.
        Index written;    ///< The shift extends to here.
        bool inherits;    ///< It continues the chain, unless its mean clearly objects.
        bool ongoing;     ///< The choice cannot wait for the rest of it.
    };

    Baseline(const Buffer<T>& buffer, const Problem& problem) : d_buffer(buffer), d_problem(problem)
    {
    }

    /// Samples from `open` on have not left yet. True if the run was shifted.
    bool centre(Run run, Index open);

    /// The chain ends at `limit`. If none of it has left, all of it has a say in the constant.
    void close(Index limit, Index open);

private:
    struct Chain {
        Index first, end;
    };

    double doubt(const Run& run) const;
    bool agrees(const Run& run) const;
    Index find_break(const Run& run, Index open) const;
    Wide<T> level(const Run& run) const;

    const Buffer<T>& d_buffer;
    const Problem& d_problem;
    std::optional<Chain> d_chain;
    Wide<T> d_mean = 0;
    double d_mean_doubt = 0;
};

} // namespace gr::unlimited::kernel::unfold
