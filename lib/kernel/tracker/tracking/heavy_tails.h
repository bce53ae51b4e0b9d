// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a converter whose errors come in spikes, as with hysteresis or jitter, from a run of gaps.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::tracker
{

/// If lock is lost again and again to errors that are only mildly too large, errors of that size
/// become ordinary for a while.
class HeavyTails
{
public:
    /// Lock was lost at `at` to errors of up to `worst`, where they are `rms` as a rule and were
    /// judged by `sigma`.
    void note_loss(Index at, double worst, double rms, double sigma);

    /// Lets the tolerance lapse, if it is due to at `now`.
    void update(Index now);

    /// The least rms error to judge samples by.
    double floor() const { return d_floor; }

private:
    double d_floor = 0;
    int d_mild_losses = 0;
    Index d_lost_at = 0, d_lasts = 0;
};

} // namespace gr::unlimited::kernel::tracker
