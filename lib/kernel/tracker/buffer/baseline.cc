// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/baseline.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Each look covers a span longer by this share, and by at least so many samples.
constexpr Index growth_share = 4, shortest_growth = 64;

/// Samples are taken in at least this often, well before they leave the buffer.
constexpr Index longest_pause = 2048;

/// The constant settles once the mean of so many samples is known to so small a part of a fold.
/// Until then a slower part of the signal may still show.
constexpr Index settling_samples = 1 << 15;
constexpr double settled_error = 0.1;

/// Fold counts that stay within this range may come from noise at one threshold.
constexpr double quiet_range = 1;

template <class S, class Value>
S by_rail(Value value)
{
    return narrow<S>(Complex(value(0), value(rail_count<S> - 1)));
}

} // namespace

template <class T>
void Baseline<T>::begin(Span run)
{
    if (d_chain)
        for (int r = 0; r < rails; ++r)
            d_chain->level[r] = d_chain->level[r].with(d_seen.level[r]);
    d_seen = {};
    d_seen.means.fill(GrowingMean(run.end - run.first));
    d_seen.until = run.first;
    take_in(run.end);
}

template <class T>
void Baseline<T>::take_in(Index end)
{
    while (d_seen.until < end) {
        const Index count = std::min({d_seen.means[0].room(), end - d_seen.until, longest_pause});
        const Wide<T> found = mean(d_buffer, d_seen.until, d_seen.until + count) - d_seen.shifted;
        for (int r = 0; r < rails; ++r)
            d_seen.means[r].add(as_rails(&found)[r] * count, count);
        d_seen.extent.include(d_buffer.counts_at(d_seen.until), count, rails);
        d_seen.until += count;
    }
}

template <class T>
void Baseline<T>::measure(bool ongoing)
{
    for (int r = 0; r < rails; ++r) {
        const double range = double(d_seen.extent.high[r]) - d_seen.extent.low[r];
        Level& level = d_seen.level[r] = d_seen.means[r].level(range, ongoing);
        level.mean += as_rails(&d_seen.shifted)[r];
        // A quiet stretch may be silence or the top of a slow wave. Only the settings can tell: the
        // mean of n independent samples is good to about the amplitude over root n.
        const double independent = d_seen.means[r].size() * d_problem.band.width();
        if (range <= quiet_range)
            level.error = d_problem.policy.trusts_band && independent > 1
                              ? d_problem.amplitude / std::sqrt(independent)
                              : INFINITY;
    }
}

template <class T>
bool Baseline<T>::judged() const
{
    return std::any_of(d_seen.level.begin(), d_seen.level.end(),
                       [](Level level) { return std::isfinite(level.error); });
}

template <class T>
bool Baseline<T>::shift_run(Span samples, Wide<T> folds)
{
    if (folds == Wide<T>(0))
        return false;
    shift(d_buffer, samples.first, samples.end, folds);
    d_seen.shifted += folds;
    for (int r = 0; r < rails; ++r) {
        const auto by = static_cast<std::int32_t>(as_rails(&folds)[r]);
        d_seen.level[r].mean += by;
        d_seen.extent.low[r] += by;
        d_seen.extent.high[r] += by;
    }
    return true;
}

template <class T>
bool Baseline<T>::choose(Constant constant, Span run, Index decided, bool ongoing)
{
    const std::optional<Index> unjudged = std::exchange(d_unjudged_from, std::nullopt);
    begin(run);
    measure(ongoing);
    if (constant == Constant::inherited && d_chain && !d_chain->settled && !judged()) {
        // Runs that are each too short for a verdict may give one together.
        if (unjudged && *unjudged > d_time.published()) {
            run.first = std::min(run.first, *unjudged);
            begin(run);
            measure(ongoing);
        }
        if (!judged())
            d_unjudged_from = run.first;
    }
    d_next_look = 0;
    d_due = never;
    if (constant == Constant::known) {
        d_chain = Chain{run, {}, true};
        return false;
    }
    if (ongoing)
        schedule();

    const Levels before = d_chain ? d_chain->level : Levels{};
    const auto apart = [&](int r) { return d_seen.level[r].less(before[r]).firm_folds(); };
    if (constant == Constant::inherited && d_chain) {
        if (d_chain->settled || by_rail<Wide<T>>(apart) == Wide<T>(0)) {
            d_chain->span.end = run.end;
            return shift_run({run.first, decided}, -by_rail<Wide<T>>(apart));
        }
    }
    close(run.first);
    d_chain = Chain{{run.first, run.first}};
    // A signal whose mean lies half-way between two constants stays on the side that it was on.
    const auto off = [&](int r) {
        return nearest(d_seen.level[r].mean - std::clamp(before[r].mean, -0.5, 0.5) / 2);
    };
    return shift_run({run.first, decided}, -by_rail<Wide<T>>(off));
}

template <class T>
void Baseline<T>::take_over(const Baseline& earlier, Index origin)
{
    d_chain = Chain{{-never, d_time.now - 1}};
    // What it saw still holds, unless none of that had left and `close` may have moved it.
    const Seen& seen = earlier.d_seen;
    const bool holds = seen.until - seen.means[0].size() <= earlier.d_time.published();
    d_seen = holds ? seen : Seen{};
    d_seen.until = holds ? std::max<Index>(seen.until - origin, 0) : 0;
    take_in(d_time.now);
    d_next_look = holds ? earlier.d_next_look : 0;
    schedule();
    d_due = std::max(d_due, d_time.now + d_time.delay);
}

template <class T>
void Baseline<T>::schedule()
{
    const Index size = d_seen.means[0].size();
    if (size >= d_next_look)
        d_next_look = size + std::max(size / growth_share, shortest_growth);
    d_due = d_time.now + std::min(d_next_look - size, longest_pause);
}

template <class T>
bool Baseline<T>::look(Index decided)
{
    take_in(decided);
    const Index size = d_seen.means[0].size();
    const bool enough = size >= d_next_look;
    schedule();
    if (!enough)
        return false;

    measure(true);
    Wide<T> folds = 0;
    bool exact = size >= settling_samples && d_seen.extent.span() > quiet_range;
    for (int r = 0; r < rails; ++r) {
        const Level own = d_seen.level[r];
        Level& before = d_chain->level[r];
        double& off = as_rails(&folds)[r] = own.less(before).firm_folds();
        if (!d_chain->settled) {
            // Either a gap has moved this run alone, or the whole chain is off.
            if (off != 0)
                before = {};
            off = before.with(own).firm_folds();
            before.mean -= off;
        }
        exact &= own.error < settled_error;
    }
    if (exact) {
        d_chain->settled = true;
        d_due = never;
    }
    return shift_run({d_time.oldest(), d_time.now}, -folds);
}

template <class T>
void Baseline<T>::close(Index limit)
{
    if (!d_chain || d_chain->settled)
        return;
    if (d_chain->span.first > d_time.published()) {
        const auto [first, end] = d_chain->span;
        if (std::min(end, limit) > first)
            shift(d_buffer, first, limit, -nearest(mean(d_buffer, first, std::min(end, limit))));
    }
    d_chain.reset();
}

#define INSTANTIATE(T) template class Baseline<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
