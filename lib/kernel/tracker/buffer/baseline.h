// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the multiple of 2λ that folding hides: the one that brings the mean nearest zero.
#pragma once

#include "kernel/tracker/buffer/extremes.h"
#include "kernel/tracker/buffer/resting_level.h"

namespace gr::unlimited::kernel::tracker
{

/// Runs that continue one another across small faults form a lineage, with one constant. A stream
/// must choose it from a glimpse, so it looks again over growing spans until the mean is well
/// known.
template <class T>
class Baseline
{
public:
    using S = Wide<T>;

    /// Samples as they would leave: those of a buffer, and so many folds.
    struct Source {
        const Buffer<T>& buffer;
        S offset;
    };

    struct Choice {
        S folds;          ///< To add to this run and those after it.
        bool new_lineage; ///< They owe nothing to the runs before.
    };

    explicit Baseline(const Problem& problem) : d_problem(&problem) {}

    /// If the run is `ongoing`, looks follow.
    Choice choose(const Run& run, const Source& source, bool ongoing);

    /// Whether the present run's constant is known, or has settled.
    bool firm() const { return d_firm; }

    /// Whether it was chosen by silence.
    bool silent() const { return d_silent; }

    /// The level of the lineage as it stands, if its extremes tell.
    std::optional<S> middle() const
    {
        return d_lineage ? d_lineage->extremes.middle() : std::nullopt;
    }

    /// Look next when this sample is about to leave,
    Index due() const { return d_due; }
    /// at those from this one on.
    Index seen_until() const { return d_seen.until; }
    /// Takes in more of the run, as sample `k` leaves. Returns the folds to add from there.
    S look(const Source& source, Index k, Span samples);
    /// The run has ended.
    void stop() { d_due = never; }

    /// Goes on from `earlier`, whose sample `origin` is sample 0 here, and which has seen all of
    /// its samples up to `k`.
    void take_over(const Baseline& earlier, Index origin, Index k);

private:
    static constexpr int rails = rail_count<T>;
    using Levels = std::array<Level, rails>;

    struct Lineage {
        Levels level{}; ///< Of its runs before the present one.
        RestingLevel<T> rest{};
        Extremes<T> extremes{};
        bool settled = false; ///< Its level stands, even if that is not zero.
        bool had_silence = false;
    };

    /// What has been seen of the present run, before any shift.
    struct Seen {
        std::array<GrowingMean, rails> means;
        std::array<Limits, rails> counts;
        Index first = 0, until = 0;
        S shifted = 0;
        Levels level{};
        Levels landmark{}; ///< It stands in for the mean until that is more exact.
        Index glimpse = 0; ///< The samples that it rests on.
    };

    void begin(const Source& source, Span samples);
    void take_in(const Source& source, Index end);
    void measure(bool ongoing);
    bool read_landmarks(const Source& source, Span samples);
    S back_to_rest(const Source& source, Span samples);
    S shifted(S folds);
    void schedule(Index k);

    const Problem* d_problem;
    std::optional<Lineage> d_lineage;
    Seen d_seen;
    Index d_due = never, d_next_look = 0;
    bool d_firm = false, d_silent = false;
};

} // namespace gr::unlimited::kernel::tracker
