// SPDX-License-Identifier: GPL-3.0-or-later
// The size of the prediction errors: what every lock check measures a sample against.
#pragma once

#include "kernel/tracker/tracking/heavy_tails.h"
#include "kernel/tracker/tracking/residuals.h"

namespace gr::unlimited::kernel::tracker
{

/// Powers are mean squares per rail, in fold steps.
class ErrorLevel
{
public:
    /// `model` is the one in use. After it changes, give the power anew.
    ErrorLevel(const SpectrumPolicy& policy, const Model& model) : d_policy(policy), d_model(model)
    {
    }

    void start(double sigma, Index at);
    void set_power(double power);
    /// Starts over from a power that was measured on a longer stretch.
    void restart(double power);

    /// Takes in the squared error at sample `k`, from the search.
    void observe(double power, Index k);

    /// Takes in the errors before `end`; their power only if it is `unobserved` so far. Where there
    /// are `outliers`, it falls as fast as it grows. False if their level is changing.
    template <class S>
    bool measure(const Residuals<S>& latest, Index end, bool unobserved, bool outliers);

    /// The run was lost at `at` to errors of up to `worst`.
    void note_loss(double worst, Index at);

    double power() const { return d_power; }
    /// The rms error to judge samples by: as measured, but no less than the settings explain.
    double sigma() const { return d_sigma; }
    /// The square that errors seldom pass,
    double peak_power() const;
    /// and by how many dB such errors could grow before slips become likely.
    static double margin(double peak_power)
    {
        return 10 * std::log10(0.25 / std::max(peak_power, 1e-12));
    }

    /// The converter's errors come in spikes.
    bool spiky() const { return d_tails.floor() > d_model.floor; }

private:
    void move_to(double power);

    const SpectrumPolicy& d_policy;
    const Model& d_model;
    HeavyTails d_tails;
    double d_power = 0, d_sigma = 0;
    double d_floor = 0, d_most_power = 0; ///< The limits on sigma, and on the power.
    double d_peak_difference = 0;         ///< For a model that decides by differences.
    Index d_observed = 0;
    int d_measurements = 0;
};

} // namespace gr::unlimited::kernel::tracker
