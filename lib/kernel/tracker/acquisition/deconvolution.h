// SPDX-License-Identifier: GPL-3.0-or-later
// Recovers a stretch of a signal from the outputs of filters that nearly cancel it.
#pragma once

#include "kernel/tracker/acquisition/annihilators.h"

namespace gr::unlimited::kernel::tracker
{

/// Adds to the folded samples in `x` the fold counts that leave each filter's output small. If the
/// filters share a zero, folding may have erased a tone there, and the weakest signal is taken.
/// The filters are of one length, at most `max_order`. The work done is taken from `operations`.
template <class S>
void deconvolve(std::vector<S>& x, const std::vector<Taps<S>>& filters, Index& operations);

} // namespace gr::unlimited::kernel::tracker
