// SPDX-License-Identifier: GPL-3.0-or-later
// The limits of a setting, and what to tell a user who is beyond them.
#pragma once

#include "kernel/diagnosis/finding.h"

#include <gnuradio/unlimited/unfolder_settings.h>

namespace gr::unlimited::kernel::tracker
{

// Each changes one setting until the margin is 0 dB; empty if no value gets there.
std::optional<double> min_samp_rate(unfolder_settings settings, bool iq);
std::optional<int> min_bits(unfolder_settings settings, bool iq);
std::optional<double> largest_amplitude(unfolder_settings settings, bool iq);

/// Why recovery cannot be expected and what would work, or nothing if all is well.
Findings cautions(const unfolder_settings& settings, bool iq);

} // namespace gr::unlimited::kernel::tracker
