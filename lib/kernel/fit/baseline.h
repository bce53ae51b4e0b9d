// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the whole number of folds that folding hides: at first the one that brings the mean
// nearest zero, and after a fault the one that brings it nearest to what it was.
#pragma once

#include "kernel/fit/design.h"
#include "kernel/fit/runs.h"

#include <array>

namespace gr::unlimited::kernel::fit
{

/// The mean of a growing span, from 8 to 16 equal parts of it.
class GrowingMean
{
public:
    /// True if that completed a part.
    bool add(double value);

    bool empty() const { return d_parts == 0 && d_filled == 0; }
    double plain() const;
    /// Part of a cycle sways this one less.
    double tapered() const;
    /// The tapered mean's standard error.
    double deviation() const;
    /// The signal's mean is firmly within this of the tapered one. Infinite while the parts follow
    /// one slow movement, which may go anywhere.
    double doubt() const;

private:
    double variance() const;
    double von_neumann_ratio() const;

    std::array<double, 17> d_sums{};
    int d_parts = 0;
    Index d_size = 8, d_filled = 0;
};

class Baseline
{
public:
    Baseline(const Design& design, const Samples& samples, const Runs& runs);

    /// The output has reached sample `k`, whose `level` is not the same.
    void begin(Index k);

    /// Reads the samples ahead of `next`, the next to leave, and may step to another constant.
    void look(Index next);

    /// To be added to the counts.
    double offset() const { return d_offset; }

    /// The mean with the offset, where it is firmly not zero.
    double firm_mean() const;

private:
    double value(Index k) const;
    bool gather();
    void judge();
    double guess(Index k) const;

    const Design& d_design;
    const Samples& d_samples;
    const Runs& d_runs;

    GrowingMean d_mean;
    Index d_begun = -1, d_seen = 0;
    double d_offset = 0;
    std::optional<double> d_former; ///< The mean before the latest fault.
    bool d_holds = false;
};

} // namespace gr::unlimited::kernel::fit
