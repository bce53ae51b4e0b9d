// SPDX-License-Identifier: GPL-3.0-or-later
// Explains what the detector missed or mistook: a pair of folds that nearly cancel, a fold in a
// crowd or at a record's end, a corrupt sample. Where the residual is too large it tries each, and
// keeps the best if that is clearly better.
#pragma once

#include "kernel/fit/fitter.h"
#include "kernel/fit/verdict.h"

namespace gr::unlimited::kernel::fit
{

class Repair
{
public:
    Repair(const Design& design, Fitter& fitter, Verdict& verdict);

    /// Works on the samples before `sound`, as far as the work budget allows, and keeps the
    /// verdict up to date. `samples` have come since the last call, and add to that budget.
    void run(int sound, int samples);

private:
    /// The event of one kind that the residual resembles most.
    struct Match {
        double time = 0, size = 0, gain = -HUGE_VAL;
    };
    struct Matches {
        Match fold, pair, corrupt;
    };

    bool improve(int from, int to);
    Matches match(double from, double to);
    template <class Change>
    void attempt(double time, Change change);
    double cost();
    bool add_fold(double time, int sign);
    bool add_corrupt(const Match& match);
    bool replace_folds(double time, bool one_is_true);
    bool remove_nearest_fold(double time);
    void cancel_pairs();

    const Design& d_design;
    Fitter& d_fitter;
    Verdict& d_verdict;
    std::int64_t d_budget;

    Fitter::State d_before, d_best;
    double d_best_cost = 0;
    std::vector<double> d_value, d_slope;
};

} // namespace gr::unlimited::kernel::fit
