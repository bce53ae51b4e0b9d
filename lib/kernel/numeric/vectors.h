// SPDX-License-Identifier: GPL-3.0-or-later
// The vector loops that predictors, their fits and their checks share.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel
{

/// The sum of products, with neither side conjugated.
double dot(const double* weights, const double* x, int count);
Complex dot(const Complex* weights, const Complex* x, int count);

/// The sum of products, with `a` conjugated.
inline double inner(const double* a, const double* b, int count) { return dot(a, b, count); }
Complex inner(const Complex* a, const Complex* b, int count);

/// Filters `count` samples at `x`, which `order` samples precede: each less its prediction. The
/// weights are oldest first.
template <class S>
void prediction_errors(const S* weights, int order, const S* x, int count, S* errors);

/// The mean square per rail.
template <class S>
double mean_square(const S* x, int count)
{
    return dot(as_rails(x), as_rails(x), rail_count<S> * count) / (rail_count<S> * count);
}

/// One stage of a lattice filter with reflection coefficient `k`, in place. backward[i] belongs to
/// the sample before forward[i].
template <class S>
void raise_order(S* forward, S* backward, S k, int count);

} // namespace gr::unlimited::kernel
