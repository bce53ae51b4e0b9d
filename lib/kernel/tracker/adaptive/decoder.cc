// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/adaptive/decoder.h"

#include "kernel/tracker/adaptive/odd_swings.h"
#include "kernel/tracker/monitors/detector.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A run that the steady tracker has kept for a whole lesson ends the window. Both unfold so many
/// of its samples, to see that they agree.
constexpr Index overlap = 64;

/// A sample is locked if so many steps on each side of it are firm.
constexpr Index firm_reach = 4;

/// More unusable samples in a row are not bridged.
constexpr int longest_hole = 4;

/// Single precision holds a step of so many folds to a thousandth of one.
constexpr double largest_step = 8192;

} // namespace

template <class T>
Decoder<T>::Decoder(const Buffer<T>& tracked, const Design& design, Index delay)
    : d_tracked(tracked), d_design(design), d_window(std::min(delay + 1, longest_window)),
      d_passage(d_window + longest_lesson, d_window >= shortest_two_way), d_proof(design),
      d_reins(d_window >= shortest_two_way), d_seams(d_passage, d_window / 2),
      d_storage(design.problem, d_window + 2 * longest_lesson)
{
}

template <class T>
void Decoder<T>::open(Index locked_from, Index k, Index lost_at)
{
    const bool warm = locked_from < k;
    d_decoded.base = d_oldest = std::max(locked_from, k - longest_lesson);
    d_storage.take_input(d_tracked.input_at(d_oldest), d_oldest, k + 1);
    d_inputs = {INFINITY, -INFINITY};
    d_folded = false;
    read(d_oldest, k, k);
    d_reins.open();
    for (Index j = d_oldest; j < k + !warm; ++j) {
        d_decoded.write(j, d_tracked.value(j), d_tracked.mark_at(j));
        d_reins.follow(d_decoded.value(j));
        Link<rails>& link = d_passage[j];
        link.step = warm ? link.tracked : Step<rails>{};
        link.trust = warm ? Trust::firm : Trust::torn;
    }
    if (!warm)
        d_reins.open();
    if (warm)
        d_flaw_until = 0;
    d_lost_at = lost_at;
    d_passage.forget();
    d_proof.open(k, warm);
    const bool at_rest = k == 0 && d_design.problem.from_rest;
    d_seams.open(k, warm ? Constant::kept : at_rest ? Constant::known : Constant::by_mean);
    d_why = warm ? Reason::none : std::max(reason_of(d_tracked.mark_at(k)), Reason::acquiring);
}

/// The window ends at a long steady run, at clipping, or at a long hole.
template <class T>
Window Decoder<T>::frame(Index k, const Sight& sight) const
{
    const Index limit = std::min(sight.end, k + d_window);
    Window window{std::max(d_oldest, k - longest_lesson), std::max(k, d_oldest + 1), limit, limit,
                  sight.last && limit == sight.end};
    Index steady_for = 0, hole = 0;
    for (Index j = std::max(sight.oldest, k - longest_hole); j < limit; ++j) {
        const Mark mark = j >= k && j < sight.tracked ? d_tracked.mark_at(j) : unverified;
        hole = d_tracked.usable(d_tracked.input(j)) ? 0 : hole + 1;
        if (reason_of(mark) == Reason::clipped || hole > longest_hole) {
            window.known = window.end = std::max(j + 1 - std::max<Index>(hole, 1), k);
            window.last = true;
            break;
        }
        steady_for = recovered(mark) ? steady_for + 1 : 0;
        if (steady_for == longest_lesson) {
            window.end = j + 1;
            window.known = window.end - steady_for + overlap;
            break;
        }
    }
    return window;
}

/// Tells the passage the samples in [from, to), and the steady tracker's steps before `tracked`.
template <class T>
void Decoder<T>::read(Index from, Index to, Index tracked)
{
    for (Index k = from; k < to; ++k) {
        Link<rails>& link = d_passage[k];
        const Mark mark = k < tracked ? d_tracked.mark_at(k) : unverified;
        const S sample = d_tracked.input(k);
        const bool corrupt = !d_tracked.usable(sample) || mark == repaired_mark;
        link.folded = as_step(corrupt ? narrow<S>({NAN, NAN}) : sample - nearest(sample));
        link.steady = recovered(mark);
        if (!corrupt)
            d_inputs = {std::min(d_inputs.low, std::real(sample)),
                        std::max(d_inputs.high, std::real(sample))};
        const S step =
            k < tracked && k > d_oldest ? d_tracked.value(k) - d_tracked.value(k - 1) : 0;
        link.tracked = as_step(largest(step) < largest_step ? step : step - nearest(step));
    }
}

template <class T>
Index Decoder<T>::decode(Index k, const Sight& sight)
{
    const Window window = frame(k, sight);
    if (window.end == k)
        return k;
    // The longer the share that waits, the more often it is decoded, which costs little forwards.
    const Index size = window.known - k;
    const Index waiting = d_window >= shortest_two_way ? size / 2 : size * 3 / 4;
    const bool closed = window.last || window.known < window.end;
    const Index final = window.known - (closed ? 0 : std::min(waiting, lookahead));
    read(k, window.end, sight.tracked);
    d_passage.decide(window);
    d_proof.apply(d_passage, window, final);
    if (d_window >= shortest_two_way)
        distrust_odd_swings(d_passage, window);
    write(window, k, final);
    d_alive = d_passage[final - 1].trust > Trust::noise;
    return final;
}

template <class T>
void Decoder<T>::write(const Window& window, Index k, Index final)
{
    d_storage.make_room(window.known, window.oldest);
    d_storage.take_input(d_tracked.input_at(k), k, window.known);
    d_reins.look(d_passage, window);
    d_seams.look(window);
    const auto put = [&](Reins<S>& reins, Index j, Mark mark) {
        const S x =
            j > d_oldest ? reins.next(d_passage, j, d_decoded.value(j - 1)) : d_decoded.value(j);
        const bool corrupt = std::isnan(d_passage[j].folded.rail[0]);
        d_decoded.write(j, x, !corrupt ? mark : mark ? mark | patched : repaired_mark);
    };
    for (Index j = k; j < final; ++j) {
        const Mark mark = mark_for(window, j);
        put(d_reins, j, mark);
        d_seams.take(j, mark == 0);
        d_folded |= j > d_oldest && std::real(d_decoded.count(j) - d_decoded.count(j - 1)) != 0;
        if (mark == 0 && j > d_oldest)
            d_sigma = std::exp(d_passage[j].cost) / std::sqrt(2 * pi * std::exp(1.0));
    }
    // The rest will be decoded again, but until then it has a say in the constant.
    Reins<S> reins = d_reins;
    for (Index j = final; j < window.known; ++j)
        put(reins, j, unverified);
}

template <class T>
Mark Decoder<T>::mark_for(const Window& window, Index k)
{
    const Index from = std::max(k + 1 - firm_reach, d_oldest + 1);
    const Index end = std::min(k + 1 + firm_reach, window.known);
    Trust least = from == end || (k == d_oldest && k > 0) ? Trust::torn : Trust::firm;
    for (Index j = from; j < end; ++j)
        least = std::min(least, d_passage[j].trust);
    if (least == Trust::firm)
        return mark(d_why = Reason::none);
    if (d_why != Reason::none)
        return unverified | mark(d_why);
    return least <= Trust::surprise ? unverified | mark(Reason::prediction_error)
                                    : mark(Reason::doubt);
}

template <class T>
void Decoder<T>::defer(Index k)
{
    const Mark tracked = d_tracked.mark_at(k);
    const Reason reason = reason_of(tracked);
    if (reason == Reason::threshold || reason == Reason::uncalibrated) {
        d_flaw = reason;
        d_flaw_until = k + converter_fault_reach;
    }
    if (recovered(tracked))
        d_lost_at = k + 1;
    const bool fault = d_design.problem.policy.trusts_band && k < d_lost_at + longest_fault;
    if (k < d_flaw_until)
        unlock(d_decoded, k, k + 1, d_flaw);
    else if (Mark& mark = d_decoded.mark_at(k);
             ((fault || !spans_a_step()) && !recovered(tracked)) || reason == Reason::amplitude)
        mark = (mark & patched) | (tracked & ~patched);
}

/// A signal that folds fills the converter's range, unless the threshold is false. Where a declared
/// spectrum fails that is likely, so the range must be as the quantizer and the noise explain.
template <class T>
bool Decoder<T>::spans_a_step() const
{
    constexpr double tolerance = 0.04, noise_sigmas = 6, narrowest = 0.75;
    const Problem& problem = d_design.problem;
    const double range = d_inputs.high - d_inputs.low + 2 * problem.noise.uniform;
    if (!problem.policy.trusts_band)
        return !d_folded || range > narrowest;
    return range > 1 - tolerance && range < 1 + tolerance + noise_sigmas * problem.noise.gaussian;
}

template <class T>
bool Decoder<T>::agrees(Index k) const
{
    const auto apart = [&](Index j) { return d_decoded.value(j) - d_tracked.value(j); };
    for (Index j = std::max(k - 2 * firm_reach, d_oldest); j < k; ++j)
        if (largest(apart(j) - apart(k - 1)) > 0.5)
            return false;
    return true;
}

#define INSTANTIATE(T) template class Decoder<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
