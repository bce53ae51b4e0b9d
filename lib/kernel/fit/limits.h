// SPDX-License-Identifier: GPL-3.0-or-later
// What the fit can be expected to do with its settings, and what to tell a user who is beyond that.
#pragma once

#include "kernel/fit/design.h"
#include "kernel/method.h"

namespace gr::unlimited::kernel::fit
{

/// With the advice. The margin is the lesser of the noise's and of the signal's slope's.
Figures figures(const Design& design, const unfolder_settings& settings);

// The limit of one setting, with the others as they are; empty if there is none to be known. The
// settings are completed. A fold's shape is taken to stay the same in samples at another rate.
std::optional<double> min_samp_rate(const unfolder_settings& settings, bool iq);
std::optional<int> min_bits(unfolder_settings settings, bool iq);
std::optional<double> largest_amplitude(const unfolder_settings& settings, bool iq);

} // namespace gr::unlimited::kernel::fit
