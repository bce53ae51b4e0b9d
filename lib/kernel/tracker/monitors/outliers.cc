// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/outliers.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Outliers this close form a cluster.
constexpr Index cluster_reach = 8;

/// They are the rule if this many clusters came within about this many samples.
constexpr double frequent_clusters = 5, memory = 1024;

/// The share of recent clusters that still count after a loss.
constexpr double kept_after_loss = 0.75;

// Set on bench/hardware.py, whose slow folds make the longest harmless clusters.
constexpr int largest_cluster = 5, largest_frequent_cluster = 10;

} // namespace

void OutlierDetector::begin(Index at)
{
    d_latest = {at, std::min(d_latest.last, at - 1), 0};
    d_suspect.reset();
}

bool OutlierDetector::frequent() const { return d_recent >= frequent_clusters; }

void OutlierDetector::note(Index k, bool can_prop, bool blatant)
{
    const Index apart = k - d_latest.last;
    if (apart <= 0)
        return; // seen before the search was rewound
    if (d_latest.size == 0 || apart > (can_prop ? 2 : 1) * cluster_reach) {
        d_recent = (d_recent + (d_latest.size > 0)) * std::exp(-apart / memory);
        d_latest = {k, k, 0};
    }
    d_latest.last = k;
    ++d_latest.size;
    d_latest.blatant &= blatant;
    if (frequent())
        d_suspect.reset();
    else if (d_suspect)
        d_suspect = {d_suspect->first, k, d_suspect->size + 1};
    else if (d_latest.size > 1 && !d_latest.blatant)
        d_suspect = d_latest;
}

OutlierDetector::Cluster OutlierDetector::take_suspect()
{
    ++d_recent;
    return *std::exchange(d_suspect, std::nullopt);
}

bool OutlierDetector::excessive() const
{
    return d_latest.size > (frequent() ? largest_frequent_cluster : largest_cluster);
}

void OutlierDetector::note_loss() { d_recent *= kept_after_loss; }

} // namespace gr::unlimited::kernel::tracker
