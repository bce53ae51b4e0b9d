// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the size of the prediction errors up to date, and changes the model when they grow.
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/design.h"
#include "kernel/unfold/monitors/threshold.h"
#include "kernel/unfold/tracking/burg.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
class Tuner
{
public:
    using S = Wide<T>;

    Tuner(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank);

    void start(const Model& model, double sigma, Index at);
    /// Tolerates the errors of a wrong slope or curvature, which only a longer look can find.
    void relax();
    /// Ends that, and measures the errors afresh.
    void tighten(Index first, Index end);
    bool relaxed() const { return d_relaxed; }

    void allow_learning() { d_learning = d_problem.adapt; }

    const Model& model() const { return d_model; }

    /// The rms error to judge samples by: as measured, but no less than the settings explain.
    double sigma() const { return d_sigma; }

    /// With `adapt`, errors may come in bursts and spikes, unless they have long been just what the
    /// settings explain.
    bool restless() const { return d_problem.adapt && d_conforming < 6; }

    /// By how many dB the errors could grow before slips become likely.
    double margin() const;

    /// The run was lost to errors of up to `worst`. If mild ones recur, they come from the
    /// converter, as with hysteresis or jitter, and from then on errors of that size are ordinary.
    void note_loss(double worst, Index at);
    bool rough() const { return d_roughness > d_model.floor; }
    void expect_roughness_like(const Tuner& other);

    /// Takes in the squared error at sample `k`.
    void observe(double power, Index k);

    /// Samples the errors before `end`, in a run that began at `first`. False if they are growing.
    /// Unless `gliding`, their size is known from `observe`.
    bool measure(Index first, Index end, bool gliding);

    /// Whether the threshold is too far from the declared one. This outlasts a run.
    bool threshold_off() const { return d_gauge.off(); }

    /// Lengthens a predictor that was kept short for acquisition. True if it changed.
    bool resize(Index first, Index end);

    /// If the errors are uncomfortable, looks for a better model. True if it changed.
    bool reconsider(Index first, Index end);

    /// A predictor fitted to the samples before `end`, if there are enough.
    std::optional<Model> learn(Index first, Index end);

private:
    void set_power(double power);
    void compare_with_declared(Index first, Index end);
    void remeasure(Index first, Index end);

    const Buffer<T>& d_buffer;
    const Problem& d_problem;
    const Model& d_declared;
    const std::vector<Model>& d_bank;
    Model d_model;
    int d_measurements = 0, d_conforming = 0;
    bool d_learning = false, d_relaxed = false;

    double d_power = 0, d_sigma = 0, d_peak_difference = 0;
    Index d_observed = 0;
    double d_roughness = 0;
    int d_mild_losses = 0;
    Index d_lost_at = 0, d_rough_for = 0;

    double d_power_when_reconsidered = 0;
    Index d_reconsidered = 0, d_patience = 0, d_debt = 0;

    ThresholdDetector d_gauge;
    std::vector<S> d_samples;
    std::vector<Burg<S>> d_learner; ///< One, with `adapt`.
};

} // namespace gr::unlimited::kernel::unfold
