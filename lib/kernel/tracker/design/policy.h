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

/// For a named method, under settings with which none can be expected to work. A weak signal may
/// still lock, but the search finds a path with errors near the limit through any short burst, so
/// they prove nothing.
constexpr SpectrumPolicy hopeless_spectrum = [] {
    SpectrumPolicy policy;
    policy.error_floor.high = 0.05;
    policy.largest_error = 0.1;
    return policy;
}();

constexpr SpectrumPolicy learned_spectrum = [] {
    SpectrumPolicy policy;
    policy.learns = true;
    policy.trusts_band = false;
    policy.error_floor = {0.01, 0.01};
    policy.comfortable_error = {0.015, 0.015};
    policy.convincing_error = {0.02, 0.02};
    return policy;
}();

} // namespace gr::unlimited::kernel::tracker
