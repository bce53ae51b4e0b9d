// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/fold.h"
#include <algorithm>

namespace gr::unlimited::kernel
{

//! One rail's folding circuit with no filter behind it. It remembers how often it has folded.
class folding_circuit
{
public:
    [[gnu::always_inline]] double fold(double x, double threshold, double hysteresis,
                                       double transient)
    {
        const double step = 2 * threshold - hysteresis;
        double y = fold_sample(x, step / 2);
        if ((hysteresis == 0 && transient == 0) || std::isnan(y)) {
            d_running = d_running && std::isnan(y);
            return y;
        }

        // Hysteresis leaves room for two fold counts near ±threshold: keep the nearer to the last.
        double folds = nearest_integer((x - y) / step);
        if (folds > d_folds && y + step < threshold) {
            folds -= 1;
            y += step;
        } else if (folds < d_folds && y - step >= -threshold) {
            folds += 1;
            y -= step;
        }

        if (d_running && folds != d_folds) {
            const double direction = folds > d_folds ? 1 : -1;
            const double past = (direction * y - threshold) / step + 1;
            const double reach = transient * std::abs(x - d_input) / step;
            y += direction * step *
                 unfinished(std::abs(folds - d_folds), std::max(past, 0.0), reach);
        }
        d_folds = folds;
        d_input = x;
        d_running = true;
        return y;
    }

private:
    /*!
     * How much of the latest folds is still to come, in steps. Each fold is a linear ramp that
     * lasts while the input travels `reach`, and the input has gone `past` beyond the last of them.
     * Both are in steps, so the fold before that lies past + 1 behind, and so on.
     */
    static double unfinished(double folds, double past, double reach)
    {
        const double under_way = std::clamp(std::ceil(reach - past), 0.0, folds);
        return under_way == 0 ? 0 : under_way * (1 - (past + (under_way - 1) / 2) / reach);
    }

    double d_folds = 0;
    double d_input = 0;
    bool d_running = false;
};

} // namespace gr::unlimited::kernel
