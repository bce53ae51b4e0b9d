// SPDX-License-Identifier: GPL-3.0-or-later
// Explains what the finder missed or mistook: a pair of folds that nearly cancel, a fold in a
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
    void run(const double* inputs, int sound, int samples);

private:
    /// The event of one kind that the residual resembles most.
    struct Match {
        double time = 0, size = 0, gain = -HUGE_VAL;
    };
    struct Matches {
        Match fold, pair, corrupt;
    };

    bool improve(int worst);
    void review_corrupt();
    bool try_changes(const Matches& found);
    Matches match(double from, double to, double interval);
    Matches match_near(double time);
    template <class Change>
    bool attempt(double time, Change change);
    double cost();
    double energy() const;
    bool at_threshold(double time) const;
    bool retime(double time);
    bool add_fold(const Match& match);
    bool add_pair(const Match& match);
    bool add_corrupt(const Match& match);
    bool remove_folds(double time);
    bool remove_nearest_fold(double time);
    void cancel_pairs();

    const Design& d_design;
    Fitter& d_fitter;
    Verdict& d_verdict;
    std::int64_t d_budget;
    std::vector<char> d_tried; ///< For each sample, whether nothing helped near it.
    const double* d_inputs = nullptr;

    Fitter::State d_before, d_best;
    double d_best_cost = 0;
    int d_from = 0, d_to = 0; ///< The samples that are being worked on.
    std::vector<double> d_value, d_slope;
};

} // namespace gr::unlimited::kernel::fit
