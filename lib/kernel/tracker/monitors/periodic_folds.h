// SPDX-License-Identifier: GPL-3.0-or-later
// Finds erased tones and ramps in a run whose spectrum is learned.
//
// A predictor that was fitted to a wrong unfolding has learned its erased tones too, so its errors
// show nothing. These checks look at the samples instead, and prefer the unfolding with the fewest
// and weakest lines at exact fractions of the rate.
#pragma once

#include "kernel/tracker/monitors/erased_tones.h"

namespace gr::unlimited::kernel::tracker
{

/// Takes out of `x` the whole folds whose differences are periodic, or grow steadily from period to
/// period, if it is likelier without them. From
/// a `trusted` run it takes only what cannot be the signal's own. Its work is added to
/// `operations`.
template <class S>
ToneVerdict remove_periodic_folds(S* x, int count, const Problem& problem, bool trusted,
                                  Index& operations);

/// Whether the slope of `x` is known to be under half a fold a sample on average, with no bound on
/// the amplitude to go by. Folding cannot show one that is a whole fold steeper.
template <class S>
bool slope_is_settled(const S* x, int count);

} // namespace gr::unlimited::kernel::tracker
