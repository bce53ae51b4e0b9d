// SPDX-License-Identifier: GPL-3.0-or-later
// Follows the signal from a known start, and notices when it has lost it.
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/design.h"
#include "kernel/unfold/monitors/discontinuity.h"
#include "kernel/unfold/monitors/outliers.h"
#include "kernel/unfold/tracking/search.h"
#include "kernel/unfold/tracking/tuner.h"

namespace gr::unlimited::kernel::unfold
{

/// With Reason::doubt the path still holds, but may have changed its slope or gained a ghost.
struct Loss {
    Reason reason;
    Index trusted_until; ///< Samples from here on may be wrong.
    Index onset;         ///< Where the fault seems to begin.
    Index clear_from;    ///< Samples before here may belong to the fault.
    int erased = 0;      ///< Outliers that were bridged on the way.
};

/// Glides along a single path while every decision is clear, and hands over to the search at a
/// doubtful or surprising sample until the matter is settled.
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

    /// From here on the run is held to the amplitude bound, and the spectrum may be learned.
    void confirm(bool bounded);
    /// From here on samples are marked as locked.
    void vouch() { d_standing = 0; }
    void expect_faults_like(const Tracker& other);

    /// Advances no further than `until`, over samples that change nothing before them.
    void glide(Index until);

    /// Advances to `until`. Samples before `published` have left the unfolder.
    std::optional<Loss> run(Index until, Index published);

    /// Puts the best present word on sample `k` on the buffer, because it is about to leave.
    void publish(Index k);

    /// Decides all that is undecided.
    void finish();

    bool wary() const { return d_next < d_wary_until; }
    Index next() const { return d_next; }
    Index decided() const { return d_careful ? d_search.decided() : d_next; }
    const Tuner<T>& tuner() const { return d_tuner; }
    Tuner<T>& tuner() { return d_tuner; }

private:
    std::optional<Loss> step();
    std::optional<Loss> checkpoint();
    std::optional<Loss> look_for_seams();
    void take_care(Index from);
    void raise_alert(Index from);
    Mark status(Verdict verdict, bool doubtful) const;
    bool record(const typename Search<S>::Decision& decision, Index k);
    Loss lose(Reason reason, Index onset);
    Loss overstep();
    bool misled(Index k) const;

    void bound_corridor();
    /// Faults come in crowds, so a recent one lowers the bar for the next.
    void be_wary(Index from);

    double surprising() const;
    double gate() const;

    const Buffer<T>& d_buffer;
    const Design& d_design;
    Tuner<T> d_tuner;
    Search<S> d_search;
    DiscontinuityDetector<T> d_discontinuities;

    Index d_first = 0, d_next = 0, d_published = 0;
    Mark d_standing = unverified;
    bool d_careful = false, d_shaken = false;

    Index d_alert_from = 0, d_alert_until = 0, d_wary_until = 0;
    Index d_doubt_until = 0, d_last_slip = 0, d_clean_from = 0;
    bool d_unreported_slip = false;
    double d_worst = 0; ///< The largest error of the latest alert, in fold steps.

    Outliers d_outliers;

    bool d_bounded = false;
    Extent d_extent;
    Corridor d_corridor{};
    Index d_shortcut_from = 0, d_checked = 0, d_checkpoint = 0;
    int d_interval = 0;
};

} // namespace gr::unlimited::kernel::unfold
