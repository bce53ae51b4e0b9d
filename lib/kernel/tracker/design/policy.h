// SPDX-License-Identifier: GPL-3.0-or-later
// Declared against learned spectrum: all that the choice changes. Problem picks the policy,
// and Design replaces a declared one that cannot work.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::tracker
{

/// Limits on a size that otherwise follows from the model. Equal limits ignore the model.
struct Limits {
    double low, high;

    double operator()(double value) const { return std::clamp(value, low, high); }
};

/// The defaults are those of a declared spectrum. Errors are in fold steps, and the values were
/// set on the trust benchmark and the real recordings.
struct SpectrumPolicy {
    /// Predictors are fitted to the recovered samples.
    bool learns = false;
    /// The signal is spread over the declared band, and only noise lies outside it.
    bool trusts_band = true;
    /// Errors come in bursts and spikes, until they have long been what the settings explain.
    bool bursty = false;
    /// Between runs the guess is plain unwrapping. It is weaker than a straight line, so a blind
    /// start does not wait for it.
    bool unwraps = false;

    /// A larger error may be a spike in the signal that has misled the predictor.
    double spike = INFINITY;
    /// Of any eight samples in a row, at most so many are called outliers.
    int most_outliers = 4;
    /// A run that continues another has its slope checked only if so many samples suffice. Beyond
    /// that a ramp falls to the amplitude bound.
    Index longest_slope_check = never;

    /// The least rms error to judge samples by.
    Limits error_floor{0, 0.16};
    /// No run is trusted with larger rms errors, whatever its model allows.
    double largest_error = INFINITY;
    /// Larger rms errors are worth a look for a better model.
    Limits comfortable_error{0.08, 0.18};
    /// A candidate with smaller rms errors is taken without trying further models.
    Limits convincing_error{0.1, INFINITY};
};

constexpr SpectrumPolicy declared_spectrum{};

/// For settings under which no method can be expected to work. A weak signal may still lock, but
/// the search finds a path with errors near the limit through any short burst, so they prove
/// nothing.
constexpr SpectrumPolicy hopeless_spectrum = [] {
    SpectrumPolicy policy;
    policy.error_floor.high = 0.05;
    policy.largest_error = 0.1;
    return policy;
}();

constexpr SpectrumPolicy learned_spectrum = [] {
    SpectrumPolicy policy;
    policy.learns = policy.bursty = policy.unwraps = true;
    policy.trusts_band = false;
    policy.spike = 0.3;
    policy.most_outliers = 1;
    policy.longest_slope_check = 512;
    policy.error_floor = {0.01, 0.01};
    policy.comfortable_error = {0.015, 0.015};
    policy.convincing_error = {0.02, 0.02};
    return policy;
}();

} // namespace gr::unlimited::kernel::tracker
