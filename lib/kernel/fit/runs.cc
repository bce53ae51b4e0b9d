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

/// In folds a sample: from here on, instant folds alias.
constexpr double aliasing_rate = 0.5;

/// The longest gap that is bridged; the stream keeps enough samples for it and the run before.
constexpr Index longest_gap = Design::context;

/// A jump that lies more than this many deviations from a whole number is no slip of the count.
constexpr double plausible = 4;

/// Through a crowd, the fit's own count is about this much likelier than any one other.
constexpr double own_count_odds = 20;

/// Runs are linked if the likeliest jump has this chance. The mean checks it later.
constexpr double sure = 0.95;

/// The fit is nearly right for this many samples into a gap, so a bridge rests on them too.
constexpr int sound_edge = guard + 4;

/// In fold steps. Within a gap, the fit's own sample stands if it lies this near the bridge.
constexpr double near_bridge = 0.25;

/// Somewhere a run's folds must leave this many samples more room than the finder needs.
constexpr int least_rest = 8;

/// Folds too fast to show, and the zeros of a dropout, stay this near the centre. The signal may
/// enter such a stretch smoothly, so one of this many samples loses lock if it ends in a misfit.
constexpr double quiet = 0.1;
constexpr int shortest_quiet = 8;

/// Among misfits, false folds can fit for about this many samples by chance, for the narrowest
/// finder; found on the random chains of `bench/front_ends.py`.
constexpr int longest_chance_fit = 128;

const Mark misfit = unverified | mark(Reason::prediction_error);

bool is_quiet(const Sample& sample) { return std::abs(sample.input) < quiet; }

Index shortest_beside_failure(const Design& design)
{
    double length = design.scaled(longest_chance_fit);
    // Instant folds that alias pass for slower ones, until the signal has crossed its whole range.
    if (design.chain.shape.instant() && design.fold_rate().value_or(1) > aliasing_rate)
        length = std::max(length, 2 * design.declared.amplitude / aliasing_rate);
    return static_cast<Index>(std::min<double>(length, Design::context));
}

void refuse(Sample& sample)
{
    sample.mark = (sample.mark & patched) | unverified | mark(Reason::acquiring);
}

} // namespace

Runs::Runs(const Design& design, Samples& samples)
    : d_design(design), d_samples(samples), d_bridge(design.declared.noise),
      d_shortest(shortest_beside_failure(design))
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
            sample.constant = Constant::lost;
        }
        if (!sample.explained()) {
            if (d_locked && sample.mark == misfit)
                drop_quiet_end(open);
            d_locked = false;
            d_explained = d_next + 1;
            d_after_misfit = sample.mark == misfit;
        } else if (!d_locked) {
            const Run run = look_ahead();
            if (!run.complete && d_next >= needed)
                return;
            if (const Index end = refused_until(run); end > d_next) {
                for (; d_next < end; pass())
                    refuse(d_samples[d_next]);
                continue;
            }
            begin_run(run, open);
        }
        pass();
    }
}

void Runs::drop_quiet_end(Index open)
{
    const Index earliest = std::max(d_run_begin, d_next - Design::context);
    Index from = d_next;
    while (from > earliest && is_quiet(d_samples[from - 1]))
        --from;
    if (from == earliest || d_next - from < shortest_quiet)
        return;
    d_run_end = from;
    for (Index k = std::max(from, open); k < d_next; ++k) {
        d_samples[k].mark = misfit;
        d_samples[k].linked = false;
    }
}

Index Runs::refused_until(const Run& run) const
{
    // A run that goes on is looked at again, with more of it in view.
    if (!earns_lock(run))
        return run.fails ? run.end : std::min(run.end, d_next + Design::block);
    if (!follows_failure() || !d_after_misfit)
        return d_next;
    Index end = d_next;
    while (end < run.end && is_quiet(d_samples[end]))
        ++end;
    return end - d_next >= shortest_quiet && end - d_explained < Design::context ? end : d_next;
}

// The first samples are unlocked in any case.
bool Runs::follows_failure() const { return d_explained > d_start + std::max(d_design.unseen, 1); }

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
    Index folded = d_next, resting = 0;
    for (Index k = d_next; k < run.end; ++k) {
        const Sample& sample = d_samples[k];
        low = std::min(low, sample.value() + droop);
        high = std::max(high, sample.value() + droop);
        droop += (1 - d_design.chain.pole) * sample.input;
        resting += k - folded > d_design.finder.spacing();
        folded = sample.count == d_samples[folded].count ? folded : k;
    }
    // The chain leaves only a tone of folds that crowd, and a true tone would pass for them.
    const bool folds = folded > d_next;
    if (folds && resting < least_rest && !d_design.chain.shape.instant())
        return false;

    const bool flat = high - low < std::max(flat_deviations * d_design.declared.noise, least_range);
    if (flat && (folds || std::abs(d_samples[d_next].input) > near_threshold))
        return false;

    if (!run.fails && !follows_failure())
        return true;
    const bool folds_may_hide = !folds && !d_design.chain.shape.instant();
    const Index needed = flat || folds_may_hide ? Design::context : d_shortest;
    return run.end - d_next >= Bridge::shortest_run && run.end - d_explained >= needed;
}

Bridge::Gap Runs::gap_before(const Run& run) const
{
    Bridge::Gap gap{std::max(d_run_begin, d_run_end - Design::context),
                    d_run_end,
                    d_next,
                    run.end,
                    d_next,
                    d_count_shift + d_excess_shift};
    for (int i = 0; i < sound_edge && gap.to - gap.from > 2; ++i) {
        gap.from += d_samples[gap.from].mark == misfit;
        gap.to -= d_samples[gap.to - 1].mark == misfit;
    }
    return gap;
}

Runs::Link Runs::link(const Bridge::Gap& gap)
{
    const auto [jump, uncertainty] = d_bridge.measure(d_samples, gap);
    if (d_design.random_sizes) {
        const Constant constant = plausible * uncertainty < 0.5 ? Constant::likely : Constant::lost;
        return {constant, -std::round(jump), std::round(jump) - jump, uncertainty};
    }

    // The sizes fitted within the gap mean nothing.
    const double excess =
        d_samples[d_run_end - 1].excess - d_samples[d_next].excess - d_excess_shift;
    const double folds = jump + excess;
    const double deviation = std::hypot(uncertainty, d_design.size_rms, d_design.declared.noise);
    bool counted = true;
    for (Index k = gap.from; k < gap.to; ++k)
        counted &= reason_of(d_samples[k].mark) != Reason::invalid_input;

    const auto chance = [&](double whole) {
        return (counted && whole == 0 ? own_count_odds : 1) *
               std::exp(-square((folds - whole) / deviation) / 2);
    };
    const double best = chance(0) > chance(std::round(folds)) ? 0 : std::round(folds);
    if (!(std::abs(folds - best) <= plausible * deviation))
        return {Constant::lost, 0, excess};
    double total = 0;
    for (int other = -8; other <= 8; ++other)
        total += chance(best + other);
    return {chance(best) >= sure * total ? Constant::likely : Constant::lost, -best, excess,
            deviation};
}

void Runs::begin_run(const Run& run, Index open)
{
    const bool continues = d_run_end > d_run_begin;
    Link found;
    found.excess = -d_samples[d_next].excess - d_excess_shift;
    // Folds that were miscounted before the first run leave nothing of a start from rest.
    const bool unsure_rest = d_design.from_rest && d_start == 0 && d_samples[d_next].count != 0;
    const Index change =
        continues ? std::max((d_run_end + d_next) / 2, d_firm) : d_start + unsure_rest;
    Index shifted = change;
    if (continues && d_next - d_run_end <= longest_gap &&
        std::min(d_run_end - d_run_begin, run.end - d_next) >= Bridge::shortest_run) {
        const Bridge::Gap gap = gap_before(run);
        found = link(gap);
        if (found.constant == Constant::likely) {
            fill(std::max(gap.from, open), gap.to);
            shifted = gap.to;
            for (Index k = std::max(d_run_end, open); k < d_next; ++k)
                d_samples[k].linked = true;
        }
    }
    for (Index k = std::max(shifted, open); k < d_next; ++k) {
        d_samples[k].count += found.count;
        d_samples[k].excess += found.excess;
    }
    d_count_shift += found.count;
    d_excess_shift += found.excess;

    // Half the gap goes with each run.
    Sample& changed = d_samples[std::max(change, open)];
    changed.constant = std::max(changed.constant, found.constant);
    changed.guess = found.deviation < UINT8_MAX * guess_unit
                        ? static_cast<std::uint8_t>(std::ceil(found.deviation / guess_unit))
                        : 0;
    d_locked = true;
    d_run_begin = d_next;
}

void Runs::fill(Index from, Index to)
{
    const double excess = d_samples[d_run_end - 1].excess;
    for (Index k = from; k < to; ++k) {
        Sample& sample = d_samples[k];
        sample.excess = d_design.random_sizes ? sample.excess : excess;
        const double off = d_bridge.estimate(k) - sample.value(), whole = std::round(off);
        sample.count += whole;
        if (std::abs(off - whole) > near_bridge || sample.mark & patched)
            sample.smear += static_cast<float>(off - whole);
    }
}

} // namespace gr::unlimited::kernel::fit
