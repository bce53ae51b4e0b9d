// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/baseline.h"

#include "kernel/tracker/buffer/landmarks.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Each look covers a span longer by this share, and by at least so many samples.
constexpr Index growth_share = 4, shortest_growth = 64;

/// Samples are taken in at least this often, well before they leave the buffer.
constexpr Index longest_pause = 2048;

/// In fold steps. A mean that lies further from its constant is too near the next one.
constexpr double firm_distance = 0.35;

/// A shorter run may be one swing of a slow signal, and its mean seem more exact than it is.
constexpr Index lasting_run = 2048;

template <class S, class Value>
S by_rail(Value value)
{
    S result;
    for (int r = 0; r < rail_count<S>; ++r)
        as_rails(&result)[r] = value(r);
    return result;
}

} // namespace

template <class T>
void Baseline<T>::begin(const Source& source, Span samples)
{
    // An earlier glimpse of the same samples is no evidence of its own.
    for (int r = 0; d_lineage && r < rails && samples.first > d_seen.first; ++r)
        d_lineage->level[r] = d_lineage->level[r].with(d_seen.level[r]);
    d_seen = {};
    d_seen.means.fill(GrowingMean(std::max<Index>(samples.end - samples.first, 1)));
    d_seen.counts.fill({INFINITY, -INFINITY});
    d_seen.first = d_seen.until = samples.first;
    take_in(source, samples.end);
}

template <class T>
void Baseline<T>::take_in(const Source& source, Index end)
{
    const S offset = source.offset - d_seen.shifted;
    Extent extent;
    while (d_seen.until < end) {
        const Index count = std::min({d_seen.means[0].room(), end - d_seen.until, longest_pause});
        const S found = mean(source.buffer, d_seen.until, d_seen.until + count) + offset;
        for (int r = 0; r < rails; ++r)
            d_seen.means[r].add(as_rails(&found)[r] * count, count);
        extent.include(source.buffer.counts_at(d_seen.until), count, rails);
        d_seen.until += count;
    }
    for (int r = 0; r < rails && extent.low[r] <= extent.high[r]; ++r) {
        Limits& counts = d_seen.counts[r];
        counts = {std::min(counts.low, extent.low[r] + as_rails(&offset)[r]),
                  std::max(counts.high, extent.high[r] + as_rails(&offset)[r])};
    }
}

template <class T>
void Baseline<T>::measure(bool ongoing)
{
    for (int r = 0; r < rails; ++r) {
        const double range = d_seen.counts[r].high - d_seen.counts[r].low;
        Level& level = d_seen.level[r] = d_seen.means[r].level(range, ongoing);
        // It is twice as exact as the mean of as many samples.
        if (std::isfinite(d_seen.landmark[r].error) && d_seen.means[r].size() < 4 * d_seen.glimpse)
            level = d_seen.landmark[r];
        level.mean += as_rails(&d_seen.shifted)[r];
        // A quiet stretch may be silence or the top of a slow wave. Only the settings can tell: the
        // mean of n independent samples is good to about the amplitude over root n.
        const double independent = d_seen.means[r].size() * d_problem->band.width();
        if (range <= quiet_range)
            level.error = d_problem->policy.trusts_band && independent > 1
                              ? d_problem->amplitude / std::sqrt(independent)
                              : INFINITY;
    }
}

/// Makes the level more exact where landmarks allow. True if the samples are silence.
template <class T>
bool Baseline<T>::read_landmarks(const Source& source, Span samples)
{
    const Index size = samples.end - samples.first;
    if (size > settling_samples)
        return false;
    d_seen.glimpse = size;
    std::vector<S> both(size);
    source.buffer.read(samples.first, samples.end, both.data());
    bool silent = true;
    for (int r = 0; r < rails; ++r) {
        std::vector<double> x;
        for (const S& value : both)
            x.push_back(as_rails(&value)[r] + as_rails(&source.offset)[r]);
        silent &= is_silence(x, d_seen.level[r].mean);
        if (const auto middle = between_two_levels(x, d_seen.level[r]))
            d_seen.level[r] = d_seen.landmark[r] = *middle;
    }
    return silent;
}

template <class T>
Wide<T> Baseline<T>::shifted(S folds)
{
    d_seen.shifted += folds;
    for (int r = 0; r < rails; ++r)
        d_seen.level[r].mean += as_rails(&folds)[r];
    return folds;
}

template <class T>
typename Baseline<T>::Choice Baseline<T>::choose(const Run& run, const Source& source, bool ongoing)
{
    d_next_look = 0;
    d_due = never;
    const bool after_silence = std::exchange(d_silent, false);
    const bool follows_silence = after_silence && run.constant == Constant::inherited;
    d_firm = false;
    if (run.constant == Constant::none) {
        d_lineage.reset();
        return {0, true};
    }
    begin(source, run.samples);
    measure(ongoing);
    if (ongoing && run.constant != Constant::known)
        schedule(run.at);

    const Lineage before = d_lineage.value_or(Lineage{});
    const bool centred = by_rail<S>([&](int r) { return nearest(before.level[r].mean); }) == S(0);
    // What leads from silence to a rest elsewhere, and leaves no doubt, is a step.
    const bool stepped =
        follows_silence && by_rail<S>([&](int r) { return nearest(d_seen.level[r].mean); }) != S(0);
    const bool quiet = read_landmarks(source, run.samples), silent = quiet && centred && !stepped;
    for (int r = 0; r < rails && silent; ++r)
        d_seen.level[r].error = settled_error;
    const auto apart = [&](int r) { return d_seen.level[r].less(before.level[r]).firm_folds(); };
    // A signal whose mean lies half-way between two constants stays on the side that it was on.
    const auto off = [&](int r) {
        return nearest(d_seen.level[r].mean - std::clamp(before.level[r].mean, -0.5, 0.5) / 2);
    };
    const auto astray = [&](int r) { return d_seen.counts[r](0) == 0 ? 0 : off(r); };

    const auto matched = before.extremes.match(source.buffer, source.offset, run.samples);

    const bool lasting = before.had_silence && run.samples.end - run.samples.first >= lasting_run;
    Choice choice{0, true};
    if (run.constant == Constant::known)
        d_lineage = Lineage{{}, {}, {}, true};
    else if (silent && d_lineage)
        choice = {-by_rail<S>([&](int r) { return nearest(d_seen.level[r].mean); }), false};
    else if (matched)
        choice = {*matched, false};
    else if (d_lineage && run.constant == Constant::adrift)
        choice = {-by_rail<S>(astray), false};
    else if (d_lineage && run.constant == Constant::doubtful)
        choice = {after_silence || lasting ? -by_rail<S>(apart) : 0, false};
    else if (d_lineage && run.constant == Constant::inherited &&
             (before.settled || by_rail<S>(apart) == S(0)))
        choice = {-by_rail<S>(apart), false};
    else {
        d_lineage = Lineage{};
        choice.folds = -by_rail<S>(off);
    }
    if (!matched && (run.constant == Constant::doubtful || run.constant == Constant::adrift))
        d_lineage->rest.suspect();
    if (silent) {
        d_lineage->had_silence = true;
        d_lineage->rest = {};
        d_lineage->rest.take(source.buffer, source.offset + choice.folds, run.samples);
    } else if (!matched) {
        choice.folds += back_to_rest({source.buffer, source.offset + choice.folds}, run.samples);
    }
    d_lineage->extremes.learn(source.buffer, source.offset + choice.folds, run.samples);
    d_silent = quiet && centred && run.constant != Constant::known;
    d_firm = run.constant == Constant::known || silent ||
             (follows_silence && choice.folds == S(0) && !stepped);
    shifted(choice.folds);
    return choice;
}

/// Returns the folds that mend a slip in the burst before these samples.
template <class T>
Wide<T> Baseline<T>::back_to_rest(const Source& source, Span samples)
{
    RestingLevel<T>& rest = d_lineage->rest;
    return rest.suspects() || d_problem->policy.learns
               ? rest.take(source.buffer, source.offset, samples)
               : 0;
}

template <class T>
void Baseline<T>::take_over(const Baseline& earlier, Index origin, Index k)
{
    const Problem* problem = d_problem;
    *this = earlier;
    d_problem = problem;
    d_seen.first -= origin;
    d_seen.until = std::max<Index>(d_seen.until - origin, 0);
    if (d_due != never)
        schedule(k);
}

template <class T>
void Baseline<T>::schedule(Index k)
{
    const Index size = d_seen.means[0].size();
    if (size >= d_next_look)
        d_next_look = size + std::max(size / growth_share, shortest_growth);
    d_due = k + std::min(d_next_look - size, longest_pause);
}

template <class T>
Wide<T> Baseline<T>::look(const Source& source, Index k, Span samples)
{
    d_seen.until = samples.first;
    take_in(source, samples.end);
    // A step in the output needs better grounds than one block of samples.
    const bool telling = samples.end - samples.first >= 2 * shortest_growth;
    if (const S folds = telling ? back_to_rest(source, samples) : 0; folds != S(0)) {
        schedule(k);
        d_firm = false;
        return shifted(folds);
    }
    const Index size = d_seen.means[0].size();
    const bool enough = size >= d_next_look;
    schedule(k);
    if (!enough)
        return 0;

    measure(true);
    S folds = 0;
    bool exact = size >= settling_samples, quiet = true;
    for (int r = 0; r < rails; ++r) {
        const Level own = d_seen.level[r];
        Level& before = d_lineage->level[r];
        double& off = as_rails(&folds)[r] = own.less(before).firm_folds();
        if (!d_lineage->settled) {
            // Either a gap has moved this run alone, or the whole lineage is off.
            if (off != 0)
                before = {};
            off = before.with(own).firm_folds();
            before.mean -= off;
        }
        exact &= own.error < settled_error;
        quiet &= d_seen.counts[r].high - d_seen.counts[r].low <= quiet_range;
    }
    if (!d_lineage->settled) {
        d_lineage->rest.move(-folds);
        d_lineage->extremes.move(-folds);
    }
    d_firm &= folds == S(0);
    if (exact && !quiet) {
        const auto apart = [&](int r) {
            const Level before = d_lineage->level[r];
            return d_seen.level[r].mean - (std::isinf(before.error) ? 0 : before.mean);
        };
        d_firm = largest(by_rail<S>(apart) - folds) < firm_distance;
        d_lineage->settled = true;
        d_due = never;
    }
    return shifted(-folds);
}

#define INSTANTIATE(T) template class Baseline<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
