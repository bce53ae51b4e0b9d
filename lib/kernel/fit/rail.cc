// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/rail.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// In fold steps. Bounds the samples that are not locked, if no amplitude is declared.
constexpr double assumed_amplitude = 128;

/// In samples: the longest time constant of AC coupling that lock waits for.
constexpr double slowest_awaited = 100;

} // namespace

Rail::Rail(const Design& design, const LevelErrors& levels, Index delay, Reason why)
    : d_design(design),
      d_bound(2 * (std::isinf(design.declared.amplitude) ? assumed_amplitude
                                                         : design.declared.amplitude) +
              1),
      // A bridge reads a gap and the run before it.
      d_samples(delay + Design::block + 2 * Design::context), d_window(design, d_samples, why),
      d_runs(design, d_samples), d_baseline(design, d_samples, d_runs),
      d_corner(1 - design.chain.pole, std::max(design.declared.noise, free_exactness)),
      d_rate(1 - design.chain.pole)
{
    if (!levels.errors.empty() && !design.random_sizes)
        d_levels.emplace(levels);
}

void Rail::take_over(const Rail& earlier)
{
    if (!earlier.d_last)
        return;
    d_baseline.take_over(earlier.d_baseline, *earlier.d_last);
    d_droop = earlier.d_droop;
    d_continues = true;
}

void Rail::give(int count, Result* results)
{
    d_runs.advance(d_next, d_next + count);
    if (d_design.chain.pole != 1)
        refine_corner();
    for (int i = 0; i < count; ++i, ++d_next) {
        Sample sample = d_samples[d_next];
        const double offset = d_baseline.offset();
        if (sample.constant != Constant::same)
            d_baseline.begin(d_next);
        else if (i == 0)
            d_baseline.look(d_next);

        const double step = d_baseline.offset() - offset;
        if (sample.constant == Constant::lost) {
            if (d_next > 0 || !d_continues)
                restart_droop(sample.first);
        } else if (step != 0 || sample.constant == Constant::likely) {
            // The coupling has long been at work on the right constant.
            d_droop += step * (1 - std::pow(d_design.chain.pole, d_next - d_chosen));
            sample.mark = sample.explained() ? mark(step != 0 ? Reason::baseline : Reason::doubt)
                                             : sample.mark;
        }
        if (d_next < d_settled && sample.explained())
            sample.mark = unverified | mark(Reason::acquiring);
        results[i] = finish(sample);
        results[i].firm = d_baseline.holds();
    }
}

void Rail::refine_corner()
{
    d_corner.read(d_samples, d_runs.firm());
    const double rate = d_corner.rate();
    d_droop += d_sway * (rate - std::exchange(d_rate, rate));
}

void Rail::restart_droop(bool afresh)
{
    d_sway = 0;
    d_chosen = d_next;
    d_droop = afresh ? d_baseline.firm_mean() : d_droop;
    d_settled = d_next + droop_settles();
}

// The droop at a start depends on a past that was not seen, and is taken to be as large as any in
// view. One that fades slowly passes for the constant that folding hides.
Index Rail::droop_settles() const
{
    const double rate = 1 - d_design.chain.pole;
    if (rate * slowest_awaited < 1 || (d_design.from_rest && d_next == 0))
        return 0;
    double droop = d_droop, largest = negligible;
    for (Index k = d_next; k < std::min(d_next + 2 * Design::context, d_runs.decided()); ++k) {
        const Sample& sample = d_samples[k];
        if (sample.constant == Constant::lost && k > d_next)
            break;
        droop += rate * (sample.linked * (sample.count + d_baseline.offset()) - droop);
        largest = std::max(largest, 2 * std::abs(droop));
    }
    return static_cast<Index>(std::log(largest / negligible) / rate);
}

Rail::Result Rail::finish(const Sample& sample)
{
    double count =
        std::clamp(sample.count + d_baseline.offset(), -tracker::max_count, tracker::max_count);
    double folds = count + sample.smear;
    if (d_design.random_sizes)
        folds += sample.excess;
    else if (d_levels)
        folds += d_levels->next(-sample.excess, static_cast<std::int32_t>(count), sample.linked);
    if (!sample.linked && std::abs(sample.input + folds) > d_bound)
        folds = count = -std::round(sample.input);

    double value = sample.input + folds;
    d_last = sample.linked ? std::optional(value) : std::nullopt;
    if (d_design.chain.pole != 1) {
        value -= d_droop;
        const double left = (sample.linked ? folds : 0) - d_droop;
        d_sway += left - d_rate * d_sway;
        d_droop += d_rate * left;
    }
    return {value, static_cast<std::int32_t>(count), sample.mark};
}

} // namespace gr::unlimited::kernel::fit
