// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder's life cycle: hunt for a start, follow it on probation, lock, lose it, hunt again.
#pragma once

#include "kernel/unfold/acquisition/backfill.h"
#include "kernel/unfold/acquisition/candidates.h"
#include "kernel/unfold/acquisition/verifier.h"
#include "kernel/unfold/buffer/baseline.h"
#include "kernel/unfold/buffer/filler.h"

namespace gr::unlimited::kernel::unfold
{

/// Sample k is final once sample k + `delay` has been taken in.
template <class T>
class Engine
{
public:
    using S = Wide<T>;

    /// `why` marks the samples before the first lock.
    Engine(const Buffer<T>& buffer, const Design& design, Index delay, Reason why);
    Engine(const Engine&) = delete;

    /// How many samples before now() the buffer must hold.
    Index memory() const { return d_delay + d_design.history() + 16 * max_order; }

    /// Takes in at least one sample and at most those before `end`. The samples that became final
    /// must be read before the next call, which keeps the output independent of the chunks.
    void advance(Index end);

    /// The next sample does not continue those before it.
    void restart(Reason why);

    /// No more samples will come: makes all of them final.
    void finish();

    Index now() const { return d_now; }
    double margin() const { return d_margin; }

private:
    static constexpr Index never = INT64_MAX / 4;
    using Candidate = typename Candidates<T>::Candidate;
    using Anchor = typename Verifier<T>::Anchor;
    enum class State { hunting, probation, locked };

    /// How a run's unknown multiple of 2λ is chosen.
    enum class Constant {
        by_mean,
        inherited, ///< As in the run before, unless the mean clearly objects.
        from_rest,
        fixed,
    };

    Index published() const { return d_now - 1 - d_delay; }
    Index oldest() const { return std::max(d_barrier, d_now - memory()); }
    Index due() const;
    bool bridging() const { return d_filler.bridging(d_now); }

    void fill(Index from, Index to);

    void hunt();
    bool start_from_rest();
    bool resume();
    void follow(const Candidate& seed, Constant constant, Anchor anchor);
    void catch_up();
    bool hasty() const;
    void examine();
    void lock();
    void recall();
    void extend_back();
    void centre(Index end, bool ongoing);
    void lose(const Loss& loss);
    void demote(const Loss& loss);
    void wait_for_samples(Index from);

    Index resumable_at() const { return d_clear + d_candidates.longest_order() + trial_samples; }
    Anchor resumed_anchor() const;

    const Buffer<T>& d_buffer;
    const Design& d_design;
    const Index d_delay;
    Candidates<T> d_candidates;
    Tracker<T> d_tracker;
    Verifier<T> d_verifier;
    Backfill<T> d_backfill;
    Filler<T> d_filler;
    Baseline<T> d_baseline;

    State d_state = State::hunting;
    Reason d_why;
    Index d_now = 0, d_due = 0;
    Index d_barrier = 0; ///< Nothing before this belongs to the present stream.
    Index d_clear = 0;   ///< Nothing before this may join the next run.
    Index d_budget, d_budget_at = 0;
    double d_margin = 0;

    bool d_at_rest;
    Index d_recalled = 0;
    /// The stretch that the last lock vouched for, while it is worth continuing.
    std::optional<std::pair<Index, Index>> d_last_run;

    Index d_first = 0;  ///< The present run begins here,
    Index d_seeded = 0; ///< and has been followed from here on.
    Constant d_constant = Constant::by_mean;
};

} // namespace gr::unlimited::kernel::unfold
