// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's Algorithm 1: Δᴺn = -round(Δᴺy), then N running sums.
#pragma once

#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// Adds to the folded samples at `x` the fold counts that the differences of `order` give, with
/// the constants of `remove_trend`. The first sample keeps its count of zero.
template <class S>
void unfold_by_differences(S* x, Index count, int order);

/// The paper's κ: a bounded signal's differences average to nothing, so a mean that rounds to a
/// whole number of folds belongs to the constants of summation. Removes it from the differences
/// of `degree` down to 1, and says whether there was any.
template <class S>
bool remove_trend(S* x, Index count, int degree);

/// How far from zero the weighted mean slope of `x` lies, on the worse rail.
template <class S>
double trend(const S* x, Index count);

} // namespace gr::unlimited::kernel::tracker
