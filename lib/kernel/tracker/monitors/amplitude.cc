// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/amplitude.h"

#include "kernel/tracker/monitors/margins.h"

namespace gr::unlimited::kernel::tracker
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
    d_seen = d_climb_from = decided - 1;
    d_count_then = d_buffer.count(d_seen);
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
    return d_design.problem.amplitude_known ? std::nullopt : check_climb(at);
}

// The wrong slope may have begun late in the measurement before this one.
template <class T>
std::optional<Loss> AmplitudeDetector<T>::check_climb(const Checkpoint<Wide<T>>& at)
{
    d_slope.take(d_buffer, at.decided);
    const Index last = at.decided - 1, samples = last - d_climb_from;
    if (samples < climb_samples)
        return std::nullopt;
    const Wide<T> count = d_buffer.count(last);
    const double climb = largest(count - std::exchange(d_count_then, count));
    d_climb_from = last;
    if (!d_enforced || climb <= samples / 2 + 1 || owns_slope())
        return std::nullopt;
    return Loss{Reason::amplitude, last - samples - 2 * climb_samples, at.decided, at.decided};
}

// A ramp of one fold a sample passes the bound up to two spans after it began. A run that is little
// older than its verification may have held one all along.
template <class T>
Loss AmplitudeDetector<T>::loss(Index first, Index at, const Model& model) const
{
    if (!d_design.problem.amplitude_known) // the counts have only run out of range
        return {Reason::amplitude, at - 1, at, at};
    const auto climb = static_cast<Index>(2 * d_design.span) + fault_margin(model);
    const bool young = at - first < 2 * d_design.slope_samples + shortest_settling;
    return {Reason::amplitude, young ? first : at - climb, at, at};
}

#define INSTANTIATE(T) template class AmplitudeDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
