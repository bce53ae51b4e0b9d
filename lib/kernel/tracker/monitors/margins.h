// SPDX-License-Identifier: GPL-3.0-or-later
// How sure the tracker must be of a fault, and how much around one it distrusts.
#pragma once

#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// Chance passes a limit of n nats less than once in e^n samples.
struct Sensitivity {
    double surprise; ///< An error of this many sigmas calls for a second look.
    double erasure;  ///< The nats that it costs to call a sample corrupt.
    double alarm;    ///< The CUSUM at which the path is given up.
};

/// A second look once in 200,000 samples, and a false alarm less than once in 1e9.
constexpr Sensitivity usual_sensitivity{4.6, 19, 22};

/// Whether a sample that is off its estimate by `miss` is corrupt beyond doubt. Next to a gap, both
/// are within a surprise of their own side's prediction.
constexpr double blatant_outlier_sigmas = 8;
template <class S>
bool blatant_outlier(S miss, double sigma)
{
    return !(largest(miss - nearest(miss)) <= blatant_outlier_sigmas * sigma);
}

/// A corrupt value that happens to lie near its prediction shows within this many samples.
constexpr int hindsight = 6;

/// An erasure spreads into the next predictions by about the filter's gain. Where three sigmas of
/// that reach half a fold, one erasure in every few samples keeps a wrong path alive.
inline bool erasures_can_prop(const Model& model, double sigma)
{
    return 3 * sigma * model.noise_gain > 0.5;
}

/// The samples on each side of a fault that are not trusted. The predictor's first quarter holds
/// nearly all its weight.
inline Index fault_margin(const Model& model) { return hindsight + model.order / 4; }

/// The further samples before a fault that are not trusted: the larger the ordinary errors, the
/// longer a wrong path can pass for the right one. This curve bounds the lengths seen on
/// bench/trust.py, and is 0 below a sigma of 0.054.
inline Index wrong_path_length(double sigma)
{
    constexpr double at_limit = 400, limit = 0.18, steepness = 5;
    return static_cast<Index>(at_limit * std::pow(sigma / limit, steepness));
}

/// A gap that nearly fits shows only once it is three quarters through a predictor, of at least the
/// order used for tracking. An error of `blatant_sigmas` is the fault itself, and no late echo.
inline Index echo_delay(const Model& model) { return std::max(model.order, 32) * 3 / 4; }
constexpr double blatant_sigmas = 16;

} // namespace gr::unlimited::kernel::tracker
