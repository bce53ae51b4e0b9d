// SPDX-License-Identifier: GPL-3.0-or-later
// The vector loops that predictors, their fits and their checks share.
#pragma once

#include "kernel/unfold/scalar.h"

namespace gr::unlimited::kernel::unfold
{

/// The sum of products, with neither side conjugated.
double dot(const double* weights, const double* x, int count);
Complex dot(const Complex* weights, const Complex* x, int count);

/// One stage of a lattice filter with reflection coefficient `k`, in place. backward[i] belongs to
/// the sample before forward[i].
template <class S>
void raise_order(S* forward, S* backward, S k, int count);

} // namespace gr::unlimited::kernel::unfold
