// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a run that follows a signal from one that noise has produced by chance.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::tracker
{

/// Noise gets this many nats, along any path, in one attempt of e^40.
constexpr double proof_nats = 40;

/// The log-likelihood ratio of Gaussian prediction errors with rms `sigma` against errors that are
/// uniform over a fold: -ln(σ √(2πe)) for each rail of each sample.
inline double signal_nats(double sigma, int rails, int samples)
{
    // The cap makes 20 samples the shortest proof.
    constexpr double most_each = 2;
    const double each = -rails * std::log(sigma * std::sqrt(2 * pi * std::exp(1.0)));
    return samples * std::min(each, most_each);
}

} // namespace gr::unlimited::kernel::tracker
