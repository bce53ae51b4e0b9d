// SPDX-License-Identifier: GPL-3.0-or-later
// Holds the predictor in use, and changes it when another does better.
#pragma once

#include "kernel/tracker/buffer/timeline.h"
#include "kernel/tracker/design/design.h"
#include "kernel/tracker/tracking/burg.h"
#include "kernel/tracker/tracking/error_level.h"
#include "kernel/tracker/work_budget.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{

/// Each function judges by the last samples of `run`.
template <class T>
class ModelSelector
{
public:
    using S = Wide<T>;

    ModelSelector(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank);

    void start(const Model& model, Index at);
    /// The run is trusted enough to learn from, if the policy is to learn.
    void allow_learning() { d_learning = d_burg != nullptr; }

    const Model& model() const { return d_model; }

    /// If the errors are uncomfortable, looks for a better model. Where there are `outliers`, all
    /// are that the settings do not explain. True if it changed.
    bool reconsider(Span run, ErrorLevel& level, bool outliers);

    /// Lengthens a predictor that was kept short for acquisition. True if it changed.
    bool lengthen(Span run, ErrorLevel& level);

    /// A predictor fitted to the samples, if learning is allowed and there are enough.
    std::optional<Model> learn(Span run);

private:
    /// Of `model`'s errors over the last `count` samples, or as many as follow `history`.
    double power(const Model& model, Span run, int history, int count);
    bool due(Span run, const ErrorLevel& level, bool outliers);

    const Buffer<T>& d_buffer;
    const Design& d_design;
    const std::vector<Model>& d_bank;
    const std::unique_ptr<Burg<S>> d_burg;
    Scratch<S, Burg<S>::window> d_samples;

    Model d_model;
    bool d_learning = false;

    // When to compare models next.
    WorkBudget d_budget;
    Index d_compared_at = 0, d_interval = 0;
    double d_least_power = 0; ///< Since the last comparison.
};

} // namespace gr::unlimited::kernel::tracker
