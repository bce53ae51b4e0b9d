// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/runs.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// A run is flat if its range is within this many times the noise's rms, or `least_range`.
constexpr double flat_deviations = 12, least_range = 0.03;

/// In fold steps. A flat run this far from the centre may be a converter that clips.
constexpr double near_threshold = 0.4;

/// In folds a sample: from here on, folds can vanish or alias.
constexpr double hidden_rate = 0.45;

/// The longest gap that is bridged; the stream keeps enough samples for it and the run before.
constexpr Index longest_gap = Design::context;

/// A jump is known if the next whole number lies this many deviations away or more.
constexpr double sure = 4;

/// In fold steps. Within a gap, the fit's own sample stands if it lies this near the bridge.
constexpr double near_bridge = 0.25;

} // namespace

Runs::Runs(const Design& design, Samples& samples)
    : d_design(design), d_samples(samples), d_bridge(design.declared.noise),
      // A signal that steep crosses its whole range within this time.
      d_long_run(static_cast<Index>(
          std::clamp<double>(2 * design.declared.amplitude / hidden_rate * design.detector.width(),
                             4 * Bridge::shortest_run, Design::context))),
      d_may_alias(design.chain.shape.instant() && design.fold_rate().value_or(1) > hidden_rate)
{
}

void Runs::advance(Index open, Index needed)
{
    while (d_next < d_samples.end()) {
        Sample& sample = d_samples[d_next];
        if (sample.first) {
            d_start = d_explained = d_run_begin = d_run_end = d_firm = d_next;
            d_count_shift = d_excess_shift = 0;
            d_locked = false;
            sample.level = Level::lost;
        }
        if (!sample.explained()) {
            d_locked = false;
            d_explained = d_next + 1;
        } else if (!d_locked) {
            const Run run = look_ahead();
            if (!run.complete && d_next >= needed)
                return;
            if (!earns_lock(run)) {
                // A run that goes on is looked at again, with more of it in view.
                const Index end = run.fails ? run.end : std::min(run.end, d_next + Design::block);
                for (; d_next < end; pass())
                    d_samples[d_next].mark = (d_samples[d_next].mark & unfold::patched) |
                                             unfold::unverified | mark(Reason::acquiring);
                continue;
            }
            link(run, open);
        }
        pass();
    }
}

void Runs::pass()
{
    Sample& sample = d_samples[d_next++];
    sample.count += d_count_shift;
    sample.excess += d_excess_shift;
    sample.linked = d_locked;
    if (d_locked)
        d_run_end = d_firm = d_next;
}

Runs::Run Runs::look_ahead() const
{
    const Index horizon = d_next + Design::context;
    for (Index k = d_next; k < std::min(horizon, d_samples.end()); ++k) {
        if (!d_samples[k].explained())
            return {k, true, true};
        if (d_samples[k].last)
            return {k + 1, true, false};
    }
    return {std::min(horizon, d_samples.end()), horizon <= d_samples.end(), false};
}

bool Runs::earns_lock(const Run& run) const
{
    double low = HUGE_VAL, high = -HUGE_VAL, droop = 0;
    bool folds = false;
    for (Index k = d_next; k < run.end; ++k) {
        const Sample& sample = d_samples[k];
        low = std::min(low, sample.value() + droop);
        high = std::max(high, sample.value() + droop);
        droop += (1 - d_design.chain.pole) * sample.input;
        folds |= sample.count != d_samples[d_next].count;
    }
    const bool flat = high - low < std::max(flat_deviations * d_design.declared.noise, least_range);
    if (flat && (folds || std::abs(d_samples[d_next].input) > near_threshold))
        return false;

    // The sample that marks a restart is no failure.
    if (!run.fails && d_explained <= d_start + 1)
        return true;
    const Index needed = flat ? Design::context : folds && !d_may_alias ? 0 : d_long_run;
    return run.end - d_next >= Bridge::shortest_run && run.end - d_explained >= needed;
}

void Runs::link(const Run& run, Index open)
{
    const bool continues = d_run_end > d_run_begin;
    const Bridge::Gap gap{std::max(d_run_begin, d_run_end - Design::context), d_run_end, d_next,
                          run.end};
    d_locked = true;
    d_run_begin = d_next;

    const double count_shift = d_count_shift, excess_shift = d_excess_shift;

    // The sizes fitted within the gap mean nothing.
    const Sample& first = d_samples[d_next];
    const bool near = continues && gap.to - gap.from <= longest_gap;
    d_excess_shift = (near ? d_samples[gap.from - 1].excess : 0) - first.excess;

    bool bridged = false;
    if (near && std::min(gap.from - gap.before, gap.after - gap.to) >= Bridge::shortest_run) {
        const auto measured = d_bridge.measure(d_samples, gap);
        const double jump = measured.size + d_count_shift + d_excess_shift,
                     whole = std::round(jump);
        const double spread = d_design.random_sizes ? 0 : d_design.size_rms;
        const double deviation = std::hypot(measured.deviation, spread, d_design.declared.noise);
        const double off = d_design.random_sizes ? 0.5 : std::abs(jump - whole);
        bridged = 1 - off >= sure * deviation && (d_design.random_sizes || off <= sure * deviation);
        if (deviation < 1) {
            d_count_shift -= whole;
            d_excess_shift -= d_design.random_sizes ? jump - whole : 0;
        }
    }
    if (bridged)
        fill(std::max(gap.from, open), gap.to);

    // Half the gap goes with each run.
    const Index change = std::max(continues ? (gap.from + gap.to) / 2 : d_start, open);
    Level& level = d_samples[change].level;
    level = std::max(level, bridged ? Level::likely : Level::lost);
    if (!bridged)
        for (Index k = change; k < d_next; ++k) {
            d_samples[k].count += d_count_shift - count_shift;
            d_samples[k].excess += d_excess_shift - excess_shift;
        }
}

void Runs::fill(Index from, Index to)
{
    for (Index k = from; k < to; ++k) {
        Sample& sample = d_samples[k];
        const double off = d_bridge.estimate(k) - sample.value(), whole = std::round(off);
        sample.count += whole;
        if (std::abs(off - whole) > near_bridge || sample.mark & unfold::patched)
            sample.smear += static_cast<float>(off - whole);
        sample.linked = true;
    }
}

} // namespace gr::unlimited::kernel::fit
