// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/monitors/outliers.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Outliers this close form a cluster.
constexpr Index cluster_reach = 8;

/// They are the rule if this many clusters came within about this many samples.
constexpr double habit = 5, habit_memory = 1024;

constexpr int largest_cluster = 5, largest_habitual_cluster = 10;

} // namespace

void Outliers::begin(Index at)
{
    d_latest = {at, std::min(d_latest.last, at - 1), 0};
    d_suspect.reset();
}

bool Outliers::habitual() const { return !d_ambiguous && d_habit >= habit; }

void Outliers::note(Index k)
{
    const Index apart = k - d_latest.last;
    if (apart <= 0)
        return; // seen before the search was rewound
    if (d_latest.size == 0 || apart > cluster_reach) {
        d_habit = (d_habit + (d_latest.size > 0)) * std::exp(-apart / habit_memory);
        d_latest = {k, k, 0};
    }
    d_latest.last = k;
    ++d_latest.size;
    if (habitual())
        d_suspect.reset();
    else if (d_suspect)
        d_suspect = {d_suspect->first, k, d_suspect->size + 1};
    else if (d_latest.size > 1)
        d_suspect = d_latest;
}

Outliers::Cluster Outliers::take_suspect()
{
    ++d_habit;
    return *std::exchange(d_suspect, std::nullopt);
}

bool Outliers::excessive() const
{
    return d_latest.size > (habitual() ? largest_habitual_cluster : largest_cluster);
}

Index Outliers::blame(Index onset, int reach)
{
    d_habit *= 0.75;
    if (d_latest.size > 0 && d_latest.last + reach > onset)
        onset = std::min(onset, d_latest.first);
    return d_suspect ? std::min(onset, d_suspect->first) : onset;
}

} // namespace gr::unlimited::kernel::unfold
