// SPDX-License-Identifier: GPL-3.0-or-later
// Everything the unfolder works out from its settings before the first sample.
#pragma once

#include "kernel/tracker/design/ambiguity.h"
#include "kernel/tracker/design/forecast.h"
#include "kernel/tracker/design/memo.h"

namespace gr::unlimited::kernel::tracker
{

/// Samples after a candidate start whose errors decide whether it is tracked.
constexpr int trial_samples = 16;

/// The fewest recovered samples that a run is predicted on from.
constexpr Index shortest_known = 8;

/// Verification looks at doubling intervals, and may have to correct a run once. It is over in this
/// many samples, unless a slope or a faint erased tone is in question.
constexpr int shortest_settling = 512;

struct Design {
    explicit Design(const Problem& problem);

    Problem problem;
    Method method;
    int order;
    double margin, slip_rate; ///< As forecast; NaN without a band and an amplitude.

    /// The model for the settings as declared, then those for settings that are somewhat off.
    std::vector<Model> bank;

    /// The best predictor for the declared signal, as long as any.
    Model longest;

    /// Where differences were chosen for their speed, the predictor that the margin is measured by.
    std::optional<Model> gauge;

    /// The user named a single-path method, so a decision that needs a second look is a slip.
    bool strict;
    int beam;

    /// Samples that decide the slope, if a ramp of whole folds could hide in the band; else 0.
    Index slope_samples;
    /// The widest range of fold counts that the amplitude bound allows.
    double span;
    Ambiguity ambiguity;

    /// Reduced lattices, which take longer to make than a short record takes to unfold.
    Memo<std::pair<const Model*, int>> window_solvers; ///< By model and window.
    Memo<Filter> erased_tones;

    /// The samples that acquisition needs to have at hand.
    int history() const;
    /// The delay at which a stream's first sample is already right.
    int settling_delay() const;
    /// The same but for the constant.
    int lock_delay() const;
};

/// The samples that blind acquisition solves at once.
int window(const Model& model);

} // namespace gr::unlimited::kernel::tracker
