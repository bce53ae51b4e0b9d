// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/heavy_tails.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{
namespace
{

// All set on bench/hardware.py against bench/gaps.py.

/// A loss is mild if its worst error is under `mild_sigmas` times the rms, or these many fold
/// steps. Few gaps leave errors that small.
constexpr double mild_sigmas = 8, always_mild = 0.08, never_mild = 0.2;

/// Two mild losses within the first span of samples, or three within the second, are no chance.
constexpr Index quick_recurrence = 1024, slow_recurrence = 1 << 14;

/// It may have been gaps after all, so the tolerance lapses. Each relapse makes it last longer.
constexpr Index shortest = 1 << 13, longest = 1 << 28, growth = 8;

/// The floor puts the worst error at three sigmas, but rises by steps.
constexpr double worst_sigmas = 3, largest_rise = 1.5;

} // namespace

void HeavyTails::note_loss(Index at, double worst, double rms, double sigma)
{
    if (worst > std::clamp(mild_sigmas * rms, always_mild, never_mild)) {
        d_mild_losses = 0;
        return;
    }
    const Index apart = std::abs(at - std::exchange(d_lost_at, at));
    const Index recurrence = slow_recurrence + d_lasts;
    d_mild_losses = apart < recurrence ? d_mild_losses + 1 : 1;
    if (d_mild_losses < (apart < quick_recurrence ? 2 : 3)) {
        d_lasts = 0;
        return;
    }
    d_lasts = std::clamp(growth * d_lasts, shortest, longest);
    d_floor = std::max(d_floor,
                       std::min(worst / worst_sigmas, largest_rise * sigma + worst / mild_sigmas));
}

void HeavyTails::update(Index now)
{
    if (now > d_lost_at + d_lasts)
        d_floor = 0;
}

} // namespace gr::unlimited::kernel::tracker
