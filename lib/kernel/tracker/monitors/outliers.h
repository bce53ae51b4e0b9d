// SPDX-License-Identifier: GPL-3.0-or-later
// Judges whether the samples that a path calls corrupt are believable as outliers.
#pragma once

#include "kernel/numeric/scalar.h"

#include <optional>

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the size of a cluster: erasures with at most eight samples from one to the
/// next. Two can smooth over a gap as well as over outliers, and leave the path on a wrong slope.
/// So a cluster is suspect, unless clusters are frequent, as with a converter that folds slowly.
class OutlierDetector
{
public:
    struct Cluster {
        Index first, last;
        int size;
        bool blatant = true; ///< Every one of them is.
    };

    /// A new run begins at `at`. The frequency of clusters carries over.
    void begin(Index at);

    /// Erasures that can prop up a wrong path form a cluster from twice as far. No gap could
    /// account for one that is `blatant`, so a cluster of those alone is not suspect.
    void note(Index k, bool can_prop = false, bool blatant = false);

    /// The erasures since the first suspect cluster, until they are taken.
    const std::optional<Cluster>& suspect() const { return d_suspect; }
    Cluster take_suspect();

    /// The run was lost, so the clusters before may not have been harmless.
    void note_loss();

    /// So many in a row that they must be propping up a wrong path.
    bool excessive() const;
    const Cluster& latest() const { return d_latest; }

private:
    bool frequent() const;

    Cluster d_latest{};
    std::optional<Cluster> d_suspect;
    double d_recent = 0; ///< Recent clusters that the path outlived.
};

} // namespace gr::unlimited::kernel::tracker
