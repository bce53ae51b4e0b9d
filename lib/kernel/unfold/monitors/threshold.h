// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a threshold that is not as declared.
#pragma once

#include "kernel/unfold/design/model.h"

namespace gr::unlimited::kernel::unfold
{

/// If the true fold step is 1 + ε of the declared one, every fold leaves ε behind in the output.
/// The prediction errors then follow the filtered fold counts, and regression gives ε.
class ThresholdDetector
{
public:
    explicit ThresholdDetector(const Problem& problem) : d_problem(&problem) {}

    /// Takes recovered samples and their fold counts, of which `model.order` are history.
    template <class S>
    void include(const S* x, const S* counts, int size, const Model& model);

    /// Whether the step is off so far that the output is wrong.
    bool off() const;

private:
    const Problem* d_problem;

    // Fading sums over the stretches with a fold, in which errors are divided by the filter's gain.
    double d_overlap = 0, d_counts = 0, d_errors = 0, d_samples = 0;
    double d_hovering = 0; ///< The part of d_counts from stretches at a single threshold.
    double d_stretches = 0, d_too_wide = 0;
};

} // namespace gr::unlimited::kernel::unfold
