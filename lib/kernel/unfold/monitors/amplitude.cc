// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/monitors/amplitude.h"

#include "kernel/unfold/monitors/margins.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
void AmplitudeDetector<T>::enforce(Index decided)
{
    if (!std::exchange(d_enforced, true))
        update(decided);
}

template <class T>
void AmplitudeDetector<T>::restart(Index decided)
{
    d_extent = {};
    d_seen = decided - 1;
    update(decided);
}

template <class T>
void AmplitudeDetector<T>::update(Index decided)
{
    if (d_enforced)
        d_extent.include(d_buffer.counts_at(d_seen), decided - d_seen, rail_count<T>);
    d_seen = d_enforced ? decided : decided - 1;
    for (int r = 0; r < rail_count<T>; ++r) {
        const double low = d_enforced ? d_extent.high[r] - d_design.span : -max_count;
        const double high = d_enforced ? d_extent.low[r] + d_design.span : max_count;
        d_corridor.low[r] = static_cast<std::int32_t>(std::max(low, -max_count));
        d_corridor.high[r] = static_cast<std::int32_t>(std::min(high, max_count));
    }
}

template <class T>
std::optional<Loss> AmplitudeDetector<T>::check(const Checkpoint<Wide<T>>& at)
{
    update(at.decided);
    if (d_extent.span() > d_design.span)
        return loss(at.first, at.decided, at.model);
    return std::nullopt;
}

// A ramp of one fold a sample passes the bound up to two spans after it began. A run that is little
// older than its verification may have held one all along.
template <class T>
Loss AmplitudeDetector<T>::loss(Index first, Index at, const Model& model) const
{
    const auto climb = static_cast<Index>(2 * d_design.span) + fault_margin(model);
    const bool young = at - first < 2 * d_design.slope_samples + shortest_settling;
    return {Reason::amplitude, young ? first : at - climb, at, at};
}

#define INSTANTIATE(T) template class AmplitudeDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
