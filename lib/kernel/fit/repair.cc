// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/repair.h"

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// White noise passes this many times its power, over `judged` samples, once in 1e5.
constexpr double suspect_ratio = 3.3;

/// It passes this many, over the 40 samples that a change is judged by, once in 1e3.
constexpr double clean_ratio = 1.8;

/// The work budget, in the fitter's unit, grows with the stream. Its lower half is kept for
/// stretches that would lose lock. A sample's share is a few times what refinement takes with a
/// fold in every 20, and the whole pays for some hundreds of repairs.
constexpr std::int64_t work_a_sample = 16, full_budget = 1'000'000;

/// The cost of an event, in typical powers. Noise gains that much from the best of a hundred
/// places once in 1e4 tries; a corrupt sample is rarer than a fold.
constexpr double fold_cost = 12, corrupt_cost = 40;

/// A change must remove this share of the residual's energy around it.
constexpr double least_share = 0.15;

// In samples, for the narrowest finder.
constexpr int searched = 12;          ///< On either side of the worst stretch.
constexpr int refined = 16;           ///< On either side of a change.
constexpr double mistaken_within = 6; ///< A corrupt sample can pass for folds.
constexpr double widest_pair = 2;     ///< The finder finds those further apart.

/// A fold's time is sought afresh this many samples either way, at this interval.
constexpr double retimed = 2.5, fine_interval = 1.0 / 16;

/// Neighbours absorb part of a missed fold, so a match this weak may still be one.
constexpr double weakest_fold = 0.4;

/// In fold steps. The pair itself and a wrong centre take the samples somewhat below half a step.
constexpr double least_threshold = 0.3;

} // namespace

Repair::Repair(const Design& design, Fitter& fitter, Verdict& verdict)
    : d_design(design), d_fitter(fitter), d_verdict(verdict), d_budget(full_budget),
      d_tried(design.layout.end), d_before(fitter), d_best(fitter), d_value(fitter.length()),
      d_slope(fitter.length())
{
}

// The events around a fault move to make up for it, and leave lesser faults that go with it. So
// the worst comes first.
void Repair::run(const double* inputs, int sound, int samples)
{
    constexpr int stride = Verdict::stride;
    d_inputs = inputs;
    // Refinement is not charged, so there is always something left for a stretch that needs little.
    d_budget = std::min(d_budget + samples * work_a_sample, full_budget);
    const Span& span = d_fitter.span();
    const int first =
        std::max(span.begin, static_cast<int>(span.earliest) - judged) / stride * stride;
    const double suspect = std::min(suspect_ratio * d_verdict.telling(), d_verdict.limit());
    const int reach = judged + d_design.scaled(searched), disturbed = reach + d_design.order;
    std::fill(d_tried.begin(), d_tried.end(), false);

    while (d_budget > 0) {
        int worst = -1;
        double power = d_budget > full_budget / 2 ? suspect : d_verdict.limit();
        for (int start = first; start + judged / 2 < sound; start += stride)
            if (!d_tried[start] && d_verdict.power(start) > power)
                power = d_verdict.power(worst = start);
        if (worst < 0)
            return;

        const std::int64_t work = d_fitter.work();
        if (improve(worst)) {
            d_fitter.refine(worst - disturbed, worst + disturbed);
            review_corrupt();
            d_verdict.update(d_fitter.residual(), span);
        } else {
            std::fill(d_tried.begin() + std::max(worst - reach, 0),
                      d_tried.begin() + std::min(worst + disturbed, span.end), true);
        }
        d_budget -= d_fitter.work() - work;
    }
}

double Repair::cost()
{
    double events = 0;
    for (const Event& event : d_fitter.events())
        events += event.corrupt() ? corrupt_cost : fold_cost;
    return d_fitter.cost() + events * d_verdict.telling();
}

template <class Change>
bool Repair::attempt(double time, Change change)
{
    bool explained = false;
    if (change()) {
        cancel_pairs();
        d_fitter.refine(time - d_design.scaled(refined), time + d_design.scaled(refined));
        cancel_pairs();
        if (const double found = cost(); found < d_best_cost) {
            d_best_cost = found;
            d_fitter.save(d_best);
            explained = energy() < clean_ratio * d_verdict.telling() * (d_to - d_from);
        }
    }
    d_fitter.restore(d_before);
    return explained;
}

double Repair::energy() const
{
    const double* errors = d_fitter.residual() + d_from;
    return dot(errors, errors, d_to - d_from);
}

bool Repair::improve(int worst)
{
    const Span& span = d_fitter.span();
    d_from = std::max(worst - d_design.scaled(searched), span.begin);
    d_to = std::min(worst + judged + d_design.scaled(searched), span.end);
    const double to_beat = d_best_cost = cost() - least_share * energy();
    d_fitter.save(d_before);
    try_changes(match(span.fresh && d_from == span.begin ? span.earliest : d_from,
                      d_to < span.end ? d_to : span.latest, d_design.finder.width() / 2));
    if (d_best_cost == to_beat)
        return false;
    d_fitter.restore(d_best);
    return true;
}

// What stood for a pair of folds is no longer needed once the pair is found.
void Repair::review_corrupt()
{
    const Events& events = d_fitter.events();
    for (std::size_t i = events.size(); i-- > 0;) {
        if (i >= events.size() || !events[i].corrupt() || events[i].given ||
            events[i].time < d_from || events[i].time > d_to)
            continue;
        d_best_cost = cost();
        d_fitter.save(d_before);
        d_fitter.save(d_best);
        attempt(events[i].time, [&] {
            d_fitter.remove(i);
            return true;
        });
        d_fitter.restore(d_best);
    }
}

// The commonest come first, and the search ends with one that explains the residual.
bool Repair::try_changes(const Matches& found)
{
    const Match &fold = found.fold, &pair = found.pair, &corrupt = found.corrupt;
    // The finder may have found one of a pair alone, and takes a corrupt sample for several
    // folds, which may hide a true one.
    const auto pair_instead = [&] {
        return at_threshold(fold.time) && remove_folds(fold.time) &&
               add_pair(match_near(fold.time).pair);
    };
    const auto corrupt_instead = [&] {
        return remove_folds(corrupt.time) && add_corrupt(match_near(corrupt.time).corrupt);
    };
    return attempt(pair.time, [&] { return retime(pair.time); }) ||
           attempt(pair.time, [&] { return at_threshold(pair.time) && add_pair(pair); }) ||
           attempt(pair.time, [] { return true; }) ||
           attempt(fold.time, [&] { return add_fold(fold); }) ||
           attempt(fold.time, [&] { return remove_nearest_fold(fold.time); }) ||
           attempt(fold.time, pair_instead) ||
           attempt(corrupt.time, [&] { return add_corrupt(corrupt); }) ||
           attempt(corrupt.time, corrupt_instead) || attempt(corrupt.time, [&] {
               return corrupt_instead() && add_fold(match_near(corrupt.time).fold);
           });
}

// A close pair of opposite folds is a fold's derivative, times the distance between them.
Repair::Matches Repair::match(double from, double to, double interval)
{
    const Span& span = d_fitter.span();
    const int length = d_fitter.length();
    const double width = d_design.finder.width();
    const auto consider = [&](Match& best, double time, int start, const double* column,
                              double least, double most) {
        const double energy = dot(column, column, length);
        const double along = -dot(column, d_fitter.residual() + start, length);
        if (energy < d_verdict.telling())
            return;
        const double size = std::copysign(std::clamp(std::abs(along) / energy, least, most), along);
        if (const double gain = size * (2 * along - size * energy); gain > best.gain)
            best = {time, size, gain};
    };

    from = std::ceil(std::max(from, span.earliest));
    Matches best{{from}, {from}, {from}};
    to = std::min(to, span.latest);
    const bool instant = d_design.chain.shape.instant();
    for (double time = from; time <= to; time += instant ? 1 : interval) {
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

// A pair of folds comes where the signal just touches the threshold. Elsewhere it could only hide a
// fault. AC coupling and random sizes leave no telling where the threshold is.
bool Repair::at_threshold(double time) const
{
    if (d_design.chain.pole != 1 || d_design.random_sizes)
        return true;
    const Span& span = d_fitter.span();
    const int reach = d_design.scaled(2 * widest_pair);
    const auto at = [&](int k) { return d_inputs + std::clamp(k, span.begin, span.end); };
    return std::any_of(at(time - reach), at(time + reach + 1),
                       [](double input) { return std::abs(input) > least_threshold; });
}

Repair::Matches Repair::match_near(double time)
{
    const double reach = mistaken_within * d_design.finder.width();
    return match(time - reach, time + reach, d_design.finder.width() / 2);
}

// A shape that rings or turns within a sample has many minima in time, and refinement finds only
// the nearest.
bool Repair::retime(double time)
{
    return !d_design.chain.shape.instant() && remove_nearest_fold(time) &&
           add_fold(match(time - retimed, time + retimed, fine_interval).fold);
}

bool Repair::add_fold(const Match& match)
{
    const Span& span = d_fitter.span();
    const int sign = match.size < 0 ? -1 : 1;
    return match.size != 0 &&
           d_fitter.add({std::clamp(match.time, span.earliest, span.latest), 1.0 * sign, sign});
}

bool Repair::add_pair(const Match& match)
{
    return match.size != 0 && add_fold({match.time + match.size / 2, 1}) &&
           add_fold({match.time - match.size / 2, -1});
}

bool Repair::add_corrupt(const Match& match)
{
    const Events& events = d_fitter.events();
    return match.size != 0 &&
           std::none_of(events.begin(), events.end(),
                        [&](const Event& e) { return e.corrupt() && e.time == match.time; }) &&
           d_fitter.add({match.time, match.size, 0});
}

bool Repair::remove_folds(double time)
{
    int count = 0;
    while (remove_nearest_fold(time))
        ++count;
    return count > 0;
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
    if (nearest == events.end() || distance(*nearest) > mistaken_within * d_design.finder.width())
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
            square(events[i].time - events[i - 1].time) < d_verdict.telling()) {
            d_fitter.remove(i);
            d_fitter.remove(--i);
        }
}

} // namespace gr::unlimited::kernel::fit
