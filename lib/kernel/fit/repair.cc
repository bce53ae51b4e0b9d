// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/repair.h"

#include "kernel/unfold/scalar.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

using unfold::square;

/// White noise passes this many times its power, over `judged` samples, once in 1e5.
constexpr double suspect_ratio = 3.3;

/// The work budget, in the fitter's unit, grows with the stream. Its lower half is kept for
/// stretches that would lose lock. A sample's share is a few times what refinement takes with a
/// fold in every 20, and the whole pays for some hundreds of repairs.
constexpr std::int64_t work_a_sample = 16, full_budget = 1'000'000;

/// The cost of an event, in typical powers. Noise gains that much from the best of a hundred
/// places once in 1e4 tries; a corrupt sample is rarer than a fold.
constexpr double fold_cost = 12, corrupt_cost = 40;

/// A change must remove this share of the residual's energy around it.
constexpr double least_share = 0.15;

// In samples, for the narrowest detector.
constexpr int search_before = 4, search_length = 48; ///< About a suspect stretch's start.
constexpr int refined = 16;                          ///< On either side of a change.
constexpr double mistaken_within = 4;                ///< A corrupt sample can pass for folds.
constexpr double widest_pair = 2;                    ///< The detector finds those further apart.

/// Neighbours absorb part of a missed fold, so a match this weak may still be one.
constexpr double weakest_fold = 0.4;

int sign(double size) { return size < 0 ? -1 : 1; }

} // namespace

Repair::Repair(const Design& design, Fitter& fitter, Verdict& verdict)
    : d_design(design), d_fitter(fitter), d_verdict(verdict), d_budget(full_budget),
      d_before(fitter), d_best(fitter), d_value(fitter.length()), d_slope(fitter.length())
{
}

void Repair::run(int sound, int samples)
{
    // Refinement is not charged, so there is always something left for a stretch that needs little.
    d_budget = std::min(d_budget + samples * work_a_sample, full_budget);
    const Span& span = d_fitter.span();
    const double suspect = std::min(suspect_ratio * d_verdict.typical(), d_verdict.limit());
    const int longest = d_design.scaled(search_length) / Verdict::stride * Verdict::stride;
    int from = std::max(span.begin, static_cast<int>(span.earliest) - judged) / Verdict::stride *
               Verdict::stride;
    while (from + judged / 2 < sound && d_budget > 0) {
        int to = from;
        double worst = 0;
        for (; to < span.end && d_verdict.power(to) > suspect; to += Verdict::stride)
            worst = std::max(worst, d_verdict.power(to));
        const bool worthwhile = worst > (d_budget > full_budget / 2 ? suspect : d_verdict.limit());
        const std::int64_t work = d_fitter.work();
        if (worthwhile && improve(from, std::min(to, from + longest) + judged))
            d_verdict.update(d_fitter.residual(), span);
        else
            from = to - from > 2 * longest ? to - 2 * longest
                                           : std::min(to + Verdict::stride, from + longest);
        d_budget -= d_fitter.work() - work;
    }
}

double Repair::cost()
{
    double events = 0;
    for (const Event& event : d_fitter.events())
        events += event.corrupt() ? corrupt_cost : fold_cost;
    return d_fitter.cost() + events * d_verdict.typical();
}

template <class Change>
void Repair::attempt(double time, Change change)
{
    if (change()) {
        cancel_pairs();
        d_fitter.refine(time - d_design.scaled(refined), time + d_design.scaled(refined));
        cancel_pairs();
        if (const double found = cost(); found < d_best_cost) {
            d_best_cost = found;
            d_fitter.save(d_best);
        }
    }
    d_fitter.restore(d_before);
}

bool Repair::improve(int from, int to)
{
    const Span& span = d_fitter.span();
    const double* errors = d_fitter.residual() + from;
    const double to_beat = cost() - least_share * dot(errors, errors, to - from);
    d_best_cost = to_beat;
    d_fitter.save(d_before);

    const bool at_start = span.fresh && from < span.begin + judged;
    const auto [fold, pair, corrupt] =
        match(at_start ? span.earliest : from - d_design.scaled(search_before),
              to < span.end ? to : span.latest);

    attempt(pair.time, [] { return true; });
    if (fold.size != 0) {
        attempt(fold.time, [&, &fold = fold] { return add_fold(fold.time, sign(fold.size)); });
        attempt(fold.time, [&, &fold = fold] { return remove_nearest_fold(fold.time); });
    }
    if (pair.size != 0)
        attempt(pair.time, [&, &pair = pair] {
            return add_fold(pair.time + pair.size / 2, 1) &&
                   add_fold(pair.time - pair.size / 2, -1);
        });
    if (corrupt.size != 0) {
        const double time = corrupt.time;
        attempt(time, [&, &corrupt = corrupt] { return add_corrupt(corrupt); });
        for (bool one_is_true : {false, true})
            attempt(time, [&] { return replace_folds(time, one_is_true); });
    }

    if (d_best_cost == to_beat)
        return false;
    d_fitter.restore(d_best);
    return true;
}

// A close pair of opposite folds is a fold's derivative, times the distance between them.
Repair::Matches Repair::match(double from, double to)
{
    const Span& span = d_fitter.span();
    const int length = d_fitter.length();
    const double width = d_design.detector.width();
    const auto consider = [&](Match& best, double time, int start, const double* column,
                              double least, double most) {
        const double energy = dot(column, column, length);
        const double along = -dot(column, d_fitter.residual() + start, length);
        if (energy < d_verdict.typical())
            return;
        const double size = std::copysign(std::clamp(std::abs(along) / energy, least, most), along);
        if (const double gain = size * (2 * along - size * energy); gain > best.gain)
            best = {time, size, gain};
    };

    Matches best;
    from = std::ceil(std::max(from, span.earliest));
    to = std::min(to, span.latest);
    const bool instant = d_design.chain.shape.instant();
    for (double time = from; time <= to; time += instant ? 1 : width / 2) {
        const int start = d_fitter.column({time, 1, 1}, d_value.data(), d_slope.data());
        consider(best.fold, time, start, d_value.data(), weakest_fold, 1);
        if (!instant)
            consider(best.pair, time, start, d_slope.data(), 0, widest_pair * width);
    }
    for (double time = std::max(from, span.begin - 1.0); time <= to && time < span.end; ++time) {
        const int start = d_fitter.column({time, 1, 0}, d_value.data(), nullptr);
        consider(best.corrupt, time, start, d_value.data(), 0, largest_input);
    }
    // Instant folds in neighbouring samples look like one corrupt sample.
    if (instant)
        best.pair = {best.corrupt.time + 0.5, best.corrupt.size > 0 ? -1.0 : 1.0};
    return best;
}

bool Repair::add_fold(double time, int sign)
{
    const Span& span = d_fitter.span();
    return d_fitter.add({std::clamp(time, span.earliest, span.latest), 1.0 * sign, sign});
}

bool Repair::add_corrupt(const Match& match)
{
    const Events& events = d_fitter.events();
    return std::none_of(events.begin(), events.end(),
                        [&](const Event& e) { return e.corrupt() && e.time == match.time; }) &&
           d_fitter.add({match.time, match.size, 0});
}

// The detector takes a corrupt sample for several folds, and may miss a true one beside it.
bool Repair::replace_folds(double time, bool one_is_true)
{
    if (!remove_nearest_fold(time))
        return false;
    while (remove_nearest_fold(time)) {
    }
    const double reach = mistaken_within * d_design.detector.width();
    const Match corrupt = match(time - reach, time + reach).corrupt;
    if (corrupt.size == 0 || !add_corrupt(corrupt))
        return false;
    if (!one_is_true)
        return true;
    const Match fold = match(time - reach, time + reach).fold;
    return fold.size != 0 && add_fold(fold.time, sign(fold.size));
}

bool Repair::remove_nearest_fold(double time)
{
    const Events& events = d_fitter.events();
    const auto distance = [&](const Event& e) {
        return e.corrupt() ? HUGE_VAL : std::abs(e.time - time);
    };
    const auto nearest =
        std::min_element(events.begin(), events.end(),
                         [&](const Event& a, const Event& b) { return distance(a) < distance(b); });
    if (nearest == events.end() || distance(*nearest) > mistaken_within * d_design.detector.width())
        return false;
    d_fitter.remove(nearest - events.begin());
    return true;
}

// Opposite folds so close that they leave less than the noise are no folds.
void Repair::cancel_pairs()
{
    const Events& events = d_fitter.events();
    for (std::size_t i = 1; i < events.size(); ++i)
        if (events[i - 1].sign * events[i].sign < 0 &&
            square(events[i].time - events[i - 1].time) < d_verdict.typical()) {
            d_fitter.remove(i);
            d_fitter.remove(--i);
        }
}

} // namespace gr::unlimited::kernel::fit
