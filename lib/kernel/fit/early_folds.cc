// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/early_folds.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// In fold steps: half-way between a true fold and one on a signal that rests at the centre.
constexpr double earliest = 0.25;

/// In the finder's widths. Opposite folds this close move a sample by a fifth of a step at most.
constexpr double widest_glitch = 0.2;

/// The share by which each fold moves the centre.
constexpr double centre_gain = 0.15;

/// Under AC coupling the centre follows the sum of the samples. It leaks at this share of the
/// coupling's rate, so that an offset in them cannot carry it away.
constexpr double leak = 0.25;

/// By how many samples the chain passes a slow signal on later than it completes half a fold.
double mean_delay(const FoldShape& shape)
{
    constexpr double interval = 1.0 / 16;
    double delay = -shape.lead();
    for (double time = interval / 2 - shape.lead(); time < shape.tail(); time += interval)
        delay += interval * (1 - shape(time));
    return delay;
}

} // namespace

ThresholdCheck::ThresholdCheck(const Design& design)
    : d_design(design), d_delay(mean_delay(design.chain.shape))
{
}

// A counter's carry makes one, in either direction, and it is too small to hide a fold.
bool ThresholdCheck::is_glitch(const Events& events, std::size_t i) const
{
    const auto cancels = [&](std::size_t j) {
        return j < events.size() && events[j].sign == -events[i].sign &&
               std::abs(events[j].time - events[i].time) < widest_glitch * d_design.finder.width();
    };
    return cancels(i - 1) || cancels(i + 1);
}

bool ThresholdCheck::early(const double* signal, const Span& span, const Event& fold, double level,
                           double& centre) const
{
    // Random sizes move the thresholds in ways that depend on the circuit.
    const double time = fold.time + d_delay;
    if (d_design.random_sizes || time < span.begin || time >= span.end - 1)
        return false;
    const int k = static_cast<int>(time);
    const double value = signal[k] + (time - k) * (signal[k + 1] - signal[k]);
    const double off = value - level - fold.sign / 2.0 - centre;
    centre += centre_gain * std::clamp(off, -0.5, 0.5);
    return fold.sign * off < -earliest - 2 * d_design.declared.noise;
}

void ThresholdCheck::pass(const double* inputs, int count)
{
    const double rate = 1 - d_design.chain.pole;
    if (rate > 0)
        for (int k = 0; k < count; ++k)
            d_centre -= rate * (std::clamp(inputs[k], -1.0, 1.0) + leak * d_centre);
}

} // namespace gr::unlimited::kernel::fit
