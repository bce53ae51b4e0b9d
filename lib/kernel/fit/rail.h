// SPDX-License-Identifier: GPL-3.0-or-later
// One rail from input to output: `Window` fits its folds, `Runs` decides on lock, `Baseline`
// chooses the constant, and this adds the levels and the AC coupling.
#pragma once

#include "kernel/calibration/level_corrector.h"
#include "kernel/fit/baseline.h"
#include "kernel/fit/corner.h"
#include "kernel/fit/window.h"

namespace gr::unlimited::kernel::fit
{

class Rail
{
public:
    /// At most `delay` samples wait between input and output.
    Rail(const Design& design, const LevelErrors& levels, Index delay, Reason why);

    Window& window() { return d_window; }
    const Window& window() const { return d_window; }

    /// Goes on from `earlier`, which has given all its samples, with its constant and its droop.
    void take_over(const Rail& earlier);
    /// The same from another method, whose signal was `last`.
    void take_over(double last, bool firm) { d_baseline.take_over(last, firm); }

    /// In fold steps.
    struct Result {
        double value;
        std::int32_t count;
        Mark mark;
        bool firm = false;
    };

    /// Gives the next `count` samples, which the window has given out.
    void give(int count, Result* results);

private:
    void refine_corner();
    void restart_droop(bool afresh);
    Index droop_settles() const;
    Result finish(const Sample& sample);

    const Design& d_design;
    std::optional<LevelCorrector> d_levels; ///< Unless there are none, or the fit's sizes stand.
    const double d_bound;                   ///< Of the samples that are not locked.
    Samples d_samples;
    Window d_window;
    Runs d_runs;
    Baseline d_baseline;
    Corner d_corner;

    Index d_next = 0;
    Index d_chosen = 0;           ///< When the constant was last chosen afresh.
    Index d_settled = 0;          ///< From here on, the droop at that time no longer matters.
    std::optional<double> d_last; ///< The latest sample but for the droop, if it was linked.
    bool d_continues = false;
    double d_droop = 0; ///< What AC coupling has taken from the sum of the folds.
    double d_rate;      ///< The share that it takes in a sample,
    double d_sway = 0;  ///< and the droop's derivative by that.
};

} // namespace gr::unlimited::kernel::fit
