// SPDX-License-Identifier: GPL-3.0-or-later
// Notices AC coupling between the folding circuit and the samples, which no calibration has undone.
#pragma once

#include "kernel/tracker/monitors/detector.h"

namespace gr::unlimited::kernel::tracker
{

/// A coupling with its corner at α/2π of the rate takes α Σy from the folded signal, where Σy is
/// the running sum of the samples. The counts still come out right, but the output droops, and the
/// folds seem to come at a threshold that wanders. The statistic is α̂ over its standard error, from
/// a regression of the folds' levels on Σy. It counts only if adding α̂ Σy narrows the samples'
/// range.
template <class T>
class DroopDetector final : public Detector<Wide<T>>
{
public:
    DroopDetector(const Buffer<T>& buffer, const Problem& problem)
        : d_buffer(buffer), d_problem(problem)
    {
    }

    std::optional<Loss> check(const Checkpoint<Wide<T>>& at) override;

    /// Whether one of the latest windows drooped. This outlasts a run.
    bool found() const { return d_clean_windows < forgotten_after; }

private:
    /// A quiet signal shows no droop for a while, and is then right to lock.
    static constexpr int forgotten_after = 16;

    /// What a fold's level is regressed on, and last the level itself. An off-centre range adds a
    /// ramp to Σy, hysteresis moves the level with the direction, and a late fold with the slope.
    enum Column { constant, time, direction, slope, sum, level, columns };

    /// Weighted sums of the columns' products.
    struct Regression {
        double products[columns][columns] = {};
        double freedom = 0, weight = 0;

        /// Takes out of the later columns what this one explains.
        void eliminate(int column);
    };

    double folded(int rail, Index k) const;
    Regression folds(int rail, Index from, Index to) const;
    double range(int rail, Index from, Index to, double alpha, double drift) const;
    double range(int rail, Index from, Index to) const;
    bool droops(int rail, Index from, Index to);

    const Buffer<T>& d_buffer;
    const Problem& d_problem;
    /// Each window has its own constant and ramp. The rest is pooled, as a slow signal needs.
    std::array<Regression, rail_count<T>> d_pooled;
    Index d_tested = 0, d_due = 0;
    int d_clean_windows = forgotten_after;
};

} // namespace gr::unlimited::kernel::tracker
