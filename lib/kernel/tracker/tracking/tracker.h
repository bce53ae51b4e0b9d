// SPDX-License-Identifier: GPL-3.0-or-later
// Follows the signal from a known start, and notices when it has lost it.
#pragma once

#include "kernel/tracker/monitors/detectors.h"
#include "kernel/tracker/monitors/outliers.h"
#include "kernel/tracker/monitors/recent_faults.h"
#include "kernel/tracker/monitors/slips.h"
#include "kernel/tracker/tracking/model_selector.h"
#include "kernel/tracker/tracking/repair.h"
#include "kernel/tracker/tracking/single_path.h"

namespace gr::unlimited::kernel::tracker
{

/// Takes a single path while every decision is clear. A surprising sample is repaired if that
/// explains it, and otherwise, like a doubtful one, starts the search until the matter is settled.
/// At checkpoints it measures its errors, consults the lock detectors and may change its model.
template <class T>
class Tracker
{
public:
    using S = Wide<T>;

    Tracker(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank);

    /// Begins a run at `at`, after at least `model.order` recovered samples from `first` on.
    void start(const Model& model, double sigma, Index first, Index at);
    /// Takes up the undecided samples afresh, after the buffer was changed from `first` on.
    void rewind(Index first);

    // What a run gains as it is verified, in this order.
    void allow_learning() { d_selector.allow_learning(); }
    void bound_amplitude() { d_detectors.amplitude.enforce(decided()); }
    bool owns_slope() const { return d_detectors.amplitude.owns_slope(); }
    void lock() { d_writer.lock(); }
    /// It must be verified again.
    void unlock() { d_writer.begin(); }

    /// Advances no further than `until`, over samples that change nothing before them.
    void run_single_path(Index until);
    /// Advances to `until`. Samples before `published` have left the unfolder.
    std::optional<Loss> run(Index until, Index published);
    /// Puts the best present guess at sample `k` on the buffer, because it is about to leave.
    void publish(Index k);
    /// Decides all that is undecided.
    void finish();

    Index next() const { return d_next; }
    Index decided() const
    {
        return d_searching ? d_search.decided() : d_repair.open() ? d_repair.first() : d_next;
    }
    const Model& model() const { return d_selector.model(); }
    const ErrorLevel& level() const { return d_level; }
    Reason converter_fault() const { return d_detectors.converter_fault(); }
    std::optional<Model> learn(Span samples) { return d_selector.learn(samples); }

private:
    /// After a surprise the search goes over [from, until), and may call those samples corrupt.
    struct Review {
        Index from = 0, until = 0;
        double worst = 0; ///< The largest error in it.
    };

    std::optional<Loss> checkpoint();
    std::optional<Loss> take_one(Index delay);
    bool repair(Index k, Index delay);
    std::optional<Loss> settle_repairs();
    std::optional<Loss> search_one();
    std::optional<Loss> take_decisions();
    bool record_decision();
    bool note_erasure(Index k, bool repaired);
    std::optional<Loss> judge_outliers(Index onset);
    void look_around(Index from, Index to);
    void start_search(Index from);
    void start_review(Index onset);
    void drop_search();

    Loss lose(Loss loss);
    Loss lose(Reason reason, Index onset) { return lose({reason, onset, onset, onset}); }
    bool recent_outlier() const { return d_faults.expects_outliers(d_next); }
    Sensitivity sensitivity() const { return d_faults.sensitivity(d_next); }
    double gate() const;

    const Buffer<T>& d_buffer;
    const SpectrumPolicy& d_policy;
    const bool d_strict;

    ModelSelector<T> d_selector;
    ErrorLevel d_level;
    SinglePath d_single_path;
    Search<S> d_search;
    DecisionWriter<T> d_writer;
    Repair<T> d_repair;
    Detectors<T> d_detectors;
    OutlierDetector d_outliers;
    SlipDetector d_slips;
    RecentFaults d_faults;

    Index d_first = 0, d_next = 0, d_published = 0;
    bool d_searching = false;
    Review d_review;
    Index d_clean_from = 0;  ///< From here on the predictor reads no estimate.
    Index d_refused = never; ///< The single path has stopped at this sample.
    Index d_onset = never;   ///< A surprise that has yet to be reported.
    Index d_checkpoint = 0, d_interval = 0;
};

} // namespace gr::unlimited::kernel::tracker
