// SPDX-License-Identifier: GPL-3.0-or-later
// Judges whether the samples that a path calls corrupt are believable as outliers.
#pragma once

#include "kernel/unfold/scalar.h"

#include <optional>

namespace gr::unlimited::kernel::unfold
{

/// A few erasures close together can smooth over a gap as well as over outliers, and leave the path
/// on a wrong slope. They are suspect unless outliers are the rule, as with a converter that folds
/// slowly.
class Outliers
{
public:
    struct Cluster {
        Index first, last;
        int size;
    };

    /// Where a ghost would go unseen, no habit excuses a cluster.
    explicit Outliers(bool ambiguous) : d_ambiguous(ambiguous) {}

    /// A new run begins at `at`. The habit carries over.
    void begin(Index at);

    void note(Index k);

    /// The erasures since the first suspect cluster, until they are taken.
    const std::optional<Cluster>& suspect() const { return d_suspect; }
    Cluster take_suspect();

    /// So many in a row that they must be propping up a wrong path.
    bool excessive() const;

    /// The run was lost at `onset`, or earlier if erasures within `reach` of it led up to that.
    Index blame(Index onset, int reach);

    bool habitual() const;

private:
    bool d_ambiguous;
    Cluster d_latest{};
    std::optional<Cluster> d_suspect;
    double d_habit = 0; ///< Recent clusters that the path outlived.
};

} // namespace gr::unlimited::kernel::unfold
