// SPDX-License-Identifier: GPL-3.0-or-later
// An explanation is a change of settings or of reading. Each is tried on one stretch, and they are
// ranked by what it then costs to code the samples.
#pragma once

#include "kernel/diagnosis/finding.h"
#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

/// Which of the explanations that take long, or hold only at a record's start, are worth a try.
struct Suspects {
    bool threshold, threshold_within_range, start;
};

/// The likeliest explanation, if it beats both the settings as given and the samples as they are.
/// It is certain if it also puts right most of what was lost.
Findings explain(const unfolder_settings& given, const Stretch& input, Suspects suspects);

/// Whether the settings say anything of the signal or the method.
bool declares(const unfolder_settings& settings);

/// Whether two fold steps differ by more than the unfolder bears.
inline bool other_step(double step, double declared)
{
    return std::abs(step / declared - 1) > 0.025;
}

} // namespace gr::unlimited::kernel::diagnosis
