// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the whole number of folds that folding hides: at first the one that brings the mean
// nearest zero, and after a fault the one that brings it nearest to what it was.
#pragma once

#include "kernel/fit/design.h"
#include "kernel/fit/runs.h"
#include "kernel/output/growing_mean.h"

namespace gr::unlimited::kernel::fit
{

class Baseline
{
public:
    Baseline(const Design& design, const Samples& samples, const Runs& runs);

    /// The first sample comes just after the last of `earlier`, whose signal was `last`.
    void take_over(const Baseline& earlier, double last);
    void take_over(double last, bool holds);

    /// The output has reached sample `k`, where the constant may change.
    void begin(Index k);

    /// Reads the samples ahead of `next`, the next to leave, and may step to another constant.
    void look(Index next);

    /// To be added to the counts.
    double offset() const { return d_offset; }

    /// Whether the constant is known, or has settled.
    bool holds() const { return d_holds; }

    /// The mean with the offset, if it is firmly not zero, and else 0.
    double firm_mean() const;

private:
    double value(Index k) const;
    void gather();
    Level level(bool ongoing = true) const;
    void remember(const Baseline& from);
    void choose(const Sample& first, bool inherits);
    bool opens_in_silence() const;
    void judge();
    double guess(Index k) const;

    const Design& d_design;
    const Samples& d_samples;
    const Runs& d_runs;

    /// The linked samples since the constant was last in doubt, without the offset.
    struct Seen {
        GrowingMean mean;
        double low = HUGE_VAL, high = -HUGE_VAL;
        Index next_look = 0;
    } d_seen;
    Index d_begun = -1, d_read = 0;

    double d_offset = 0;
    std::optional<double> d_former; ///< The mean before the latest fault.
    std::optional<double> d_handed; ///< The signal just before the first sample.
    bool d_holds = false;
};

} // namespace gr::unlimited::kernel::fit
