// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/rail.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// In fold steps. Bounds the samples that are not locked, if no amplitude is declared.
constexpr double assumed_amplitude = 128;

} // namespace

Rail::Rail(const Design& design, const LevelErrors& levels, Index delay, Reason why)
    : d_design(design), d_levels(levels),
      d_bound(2 * (std::isinf(design.declared.amplitude) ? assumed_amplitude
                                                         : design.declared.amplitude) +
              1),
      // A bridge reads a gap and the run before it.
      d_samples(delay + Design::block + 2 * Design::context), d_window(design, d_samples, why),
      d_runs(design, d_samples), d_baseline(design, d_samples, d_runs)
{
}

void Rail::give(int count, Result* results)
{
    d_runs.advance(d_next, d_next + count);
    for (int i = 0; i < count; ++i, ++d_next) {
        Sample sample = d_samples[d_next];
        const double offset = d_baseline.offset();
        if (sample.level != Level::same)
            d_baseline.begin(d_next);
        else if (i == 0)
            d_baseline.look(d_next);

        const double step = d_baseline.offset() - offset;
        if (sample.level == Level::lost) {
            d_chosen = d_next;
            d_droop = sample.first ? d_baseline.firm_mean() : d_droop;
        } else if (step != 0 || sample.level == Level::likely) {
            // The coupling has long been at work on the right constant.
            d_droop += step * (1 - std::pow(d_design.chain.pole, d_next - d_chosen));
            sample.mark = sample.explained() ? mark(Reason::doubt) : sample.mark;
        }
        results[i] = finish(sample);
    }
}

Rail::Result Rail::finish(const Sample& sample)
{
    double count =
        std::clamp(sample.count + d_baseline.offset(), -unfold::max_count, unfold::max_count);
    double folds = count + sample.smear +
                   (d_design.random_sizes ? sample.excess : d_levels.at(static_cast<Index>(count)));
    if (!sample.linked && std::abs(sample.input + folds) > d_bound)
        folds = count = -std::round(sample.input);

    double value = sample.input + folds;
    if (d_design.chain.pole != 1) {
        value -= d_droop;
        d_droop += (1 - d_design.chain.pole) * ((sample.linked ? folds : 0) - d_droop);
    }
    return {value, static_cast<std::int32_t>(count), sample.mark};
}

} // namespace gr::unlimited::kernel::fit
