// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a threshold that is not as declared.
#pragma once

#include "kernel/tracker/monitors/detector.h"

namespace gr::unlimited::kernel::tracker
{

/// If the true fold step is 1 + ε of the declared one, every fold leaves ε behind in the output.
/// With e the prediction errors and c those of the fold counts alone, regression gives
///
///     ε = |Σ e c| / Σ c².
///
/// The sums fade slowly and outlast a run.
template <class S>
class ThresholdDetector final : public Detector<S>
{
public:
    explicit ThresholdDetector(const Problem& problem) : d_problem(problem) {}

    std::optional<Loss> check(const Checkpoint<S>& at) override;

    /// Whether the step is off so far that the output is wrong.
    bool off() const;

private:
    void include(const Residuals<S>& latest, const Model& model);

    const Problem& d_problem;

    // Over the stretches with a fold, in which errors are divided by the filter's gain.
    double d_overlap = 0, d_counts = 0, d_errors = 0, d_samples = 0;
    double d_moments[3] = {}; ///< Σ c²e², Σ c³e and Σ c⁴, which give the noise at the folds.
    double d_hovering = 0;    ///< The part of d_counts from stretches at a single threshold.
    double d_stretches = 0, d_too_wide = 0;
};

} // namespace gr::unlimited::kernel::tracker
