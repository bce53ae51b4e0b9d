// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the stretches of a fitted window that must not be locked.
#pragma once

#include "kernel/fit/early_folds.h"
#include "kernel/fit/fitter.h"
#include "kernel/fit/verdict.h"

namespace gr::unlimited::kernel::fit
{

class Judge
{
public:
    Judge(const Design& design, Fitter& fitter);

    /// Whether the finder's events are noise. Refining those would take the most work of all.
    bool hopeless() const;

    /// Whether the folds are of another size than the step, going by the recent ones and those
    /// before `settled`. Repairs would hide that.
    bool wrong_step(double settled);

    /// For each sample of the window, whether it fails. The verdict is on the fitter's residual in
    /// `band`. `folded` is what the signal lies above its level at the layout's first sample, but
    /// for the fitter's events.
    const std::vector<char>& examine(const double* inputs, double folded, const Band& band,
                                     const Verdict& verdict, double settled);

    /// The window moves on by these inputs.
    void pass(const double* inputs, int count) { d_thresholds.pass(inputs, count); }

private:
    void fail(double from, double to);
    void check_residual(const Verdict& verdict, double limit);
    void check_wide_band(const Band& band);
    void check_events(const Band& band);
    bool crowds_near(double time) const;
    const double* recovered_signal(double folded);
    void check_clipping(const double* inputs, const double* signal);

    const Design& d_design;
    Fitter& d_fitter;
    std::vector<char> d_failed;
    Verdict d_narrow;
    ThresholdCheck d_thresholds;
    std::vector<double> d_scratch;

    /// Of the recent folds: how many there were, and were too large or too small.
    double d_folds = 0, d_large = 0, d_small = 0;
};

} // namespace gr::unlimited::kernel::fit
