// SPDX-License-Identifier: GPL-3.0-or-later
// How closely a signal's next samples are tied to its last ones.
#pragma once

#include "kernel/tracker/tracking/residuals.h"

namespace gr::unlimited::kernel::tracker
{

/// The nats that the samples before any point give about those after it. With σₘ the rms error of a
/// predictor that knows only m samples, and σ that of the full one, they are
///
///     C = ln(1 / σ√2π) + Σ over m of ln(σₘ / σ)
///
/// for each rail. Two unrelated stretches join as smoothly as the signal itself about once in e^C.
template <class S>
double coupling_nats(const Residuals<S>& latest, double sigma)
{
    // Closer to σ², the power of some 64 errors says nothing.
    constexpr double least_excess = 1.2;
    Scratch<S, max_order + Residuals<S>::most> forward, backward;
    for (int i = 1; i < latest.size; ++i)
        forward[i] = backward[i] = latest.samples[i] - latest.samples[i - 1];

    // Burg's recursion.
    double odds = 1 / (2 * pi * sigma * sigma);
    double power = mean_square(&forward[1], latest.size - 1);
    double both = 2 * rail_count<S> * (latest.size - 1) * power;
    for (int order = 1; order < latest.size / 4 && power > least_excess * sigma * sigma; ++order) {
        odds *= power / (sigma * sigma);
        const int pairs = latest.size - order - 1;
        S *f = &forward[order + 1], *b = &backward[1];
        both -= square(f[-1]) + square(b[pairs]);
        const S k = -2.0 * inner(b, f, pairs) / std::max(both, 1e-300);
        raise_order(f, b, k, pairs);
        power *= 1 - square(k);
        both *= 1 - square(k);
    }
    return rail_count<S> * std::log(odds) / 2;
}

} // namespace gr::unlimited::kernel::tracker
