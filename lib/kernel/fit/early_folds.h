// SPDX-License-Identifier: GPL-3.0-or-later
// A converter folds only once the signal has reached the threshold. The residual knows nothing of
// that, so this is a second, independent test of every fold. Hysteresis and a slow comparator make
// a fold come late, so only an early one fails.
#pragma once

#include "kernel/fit/design.h"

namespace gr::unlimited::kernel::fit
{

class ThresholdCheck
{
public:
    explicit ThresholdCheck(const Design& design);

    /// `signal` is the recovered signal at the window's samples, less the level before `events`.
    /// Calls `fail` with the time of each early fold. Events before `settled` are not seen again.
    template <class Fail>
    void run(const double* signal, const Span& span, const Events& events, double settled,
             Fail fail)
    {
        double level = 0, centre = d_centre;
        for (std::size_t i = 0; i < events.size(); ++i) {
            const Event& fold = events[i];
            if (fold.corrupt())
                continue;
            if (!is_glitch(events, i) && early(signal, span, fold, level, centre))
                fail(fold.time);
            level += fold.size;
            d_centre = fold.time < settled ? centre : d_centre;
        }
    }

    /// The window moves on by these inputs.
    void pass(const double* inputs, int count);

private:
    bool is_glitch(const Events& events, std::size_t i) const;
    bool early(const double* signal, const Span& span, const Event& fold, double level,
               double& centre) const;

    const Design& d_design;
    const double d_delay;
    /// Of the range between the thresholds. AC coupling moves it, and a calibration may miss it.
    double d_centre = 0;
};

} // namespace gr::unlimited::kernel::fit
