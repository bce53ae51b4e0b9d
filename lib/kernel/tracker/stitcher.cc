// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/stitcher.h"

#include "kernel/tracker/adaptive/noise_test.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// After a fault the steady tracker's guess is as good as the decoder's, and a thousand times
/// cheaper. But with a smaller margin, in dB, it may have been the signal that it lost, and no
/// fault.
constexpr double roomy_margin = 3;
/// So many losses in a row, each soon after the last, are the signal's own way too.
constexpr int frequent_losses = 3;

/// A run with a wrong slope is corrected or given up sooner.
constexpr Index lasting_run = 256;

/// What the decoder takes from the work budget for each sample and rail, as timed.
constexpr Index decoding_cost = 3000;

} // namespace

template <class T>
Stitcher<T>::Stitcher(const Buffer<T>& tracked, const Design& design, Engine<T>& engine,
                      Index delay, Allowance allowance)
    : d_tracked(tracked), d_design(design), d_engine(engine), d_delay(delay),
      d_allowance(allowance), d_budget(allowance.reserve)
{
}

template <class T>
void Stitcher<T>::resume(Index k)
{
    d_mode = Mode::steady;
    d_until = k;
    d_engine.runs().clear();
}

template <class T>
Sight Stitcher<T>::sight(Index k, bool last) const
{
    const Index end = std::min(k + d_delay + 1, d_engine.now());
    Sight seen{d_broken_at, std::min(end, d_engine.decided()), end, last && end == d_engine.now()};
    const Runs& runs = d_engine.runs();
    for (auto run = runs.begin(); run != runs.end() && run->at <= end; ++run)
        if (run->constant == Constant::none)
            return {seen.oldest, std::min(seen.tracked, run->at), run->at, true};
    return seen;
}

template <class T>
Span Stitcher<T>::run_around(Index k, Index from) const
{
    if (d_mode == Mode::decoded) {
        from = std::max({from, d_since, k - longest_lesson});
        return {from, std::max(from, d_decoder->seams().end_of_run(k))};
    }
    from = std::max(from, std::min(d_decoded_until, k));
    const Index end = std::min(k + d_delay + 1, d_engine.decided());
    return {from,
            from +
                (from < end ? count_without(&d_tracked.mark_at(from), end - from, unverified) : 0)};
}

template <class T>
typename Stitcher<T>::Stretch Stitcher<T>::next(Index k, Index to, bool last)
{
    Stretch stretch{to, &d_tracked, false, std::nullopt, Reason::none};
    Runs& runs = d_engine.runs();
    for (; !runs.empty() && runs.front().at <= k; runs.pop_front()) {
        stretch.run = runs.front();
        d_announced = *stretch.run;
        if (d_announced.constant == Constant::none) {
            d_broken_at = d_until = d_unsteady_from = k;
            d_in_run = false;
            enter(Mode::guessed, k);
        }
    }
    const Mark mark = d_tracked.mark_at(k);
    if (d_mode == Mode::decoded)
        stretch.run.reset();
    if (steady_takes_over(k)) {
        if (d_mode == Mode::decoded)
            leave_decoder(k, stretch);
        else if (d_mode == Mode::as_they_came && !stretch.run)
            stretch.run = {k,
                           {k, k},
                           d_announced.constant == Constant::known ? Constant::known
                                                                   : Constant::by_mean};
        if (d_mode != Mode::steady && !(d_mode == Mode::guessed && d_in_run))
            d_run_since = k;
        d_in_run = false;
        enter(Mode::steady, k);
    } else if (k >= d_until || d_mode == Mode::steady || reason_of(mark) == Reason::clipped) {
        choose_mode(k, sight(k, last), stretch);
    }

    if (d_mode == Mode::decoded) {
        take_decoded(k, stretch);
        d_decoded_until = stretch.end;
        d_decoded += stretch.end - k;
    } else {
        stretch.end = std::min(to, runs.empty() ? never : runs.front().at);
        const Mark* marks = &d_tracked.mark_at(k);
        stretch.end = k + (d_mode == Mode::steady
                               ? count_without(marks, stretch.end - k, lost_bits)
                               : end_of_mark(marks, 0, std::min(stretch.end, d_until) - k, mark));
        stretch.as_they_came = d_mode == Mode::as_they_came;
        if (stretch.run)
            stretch.run->samples.end = run_around(k, std::max(stretch.run->samples.end, k)).end;
    }
    if (stretch.as_they_came)
        stretch.run = {k, {k, k}, Constant::none};
    if (stretch.run && stretch.run->constant >= Constant::known)
        d_offset = 0;
    if (d_mode == Mode::steady || (d_mode == Mode::decoded && d_decoder->sigma() > 0))
        d_margin_is_decoded = d_mode == Mode::decoded;
    return stretch;
}

template <class T>
void Stitcher<T>::enter(Mode mode, Index k)
{
    if (std::exchange(d_mode, mode) != mode)
        d_since = k;
}

/// The decoder hands over only within a steady run, and keeps what it has judged better.
template <class T>
bool Stitcher<T>::steady_takes_over(Index k) const
{
    if (!recovered(d_tracked.mark_at(k)))
        return false;
    if (d_mode != Mode::decoded)
        return true;
    return recovered(d_tracked.mark_at(k - 1)) &&
           (k >= d_until || (!d_decoder->locked(k) && !d_decoder->saw_lock(k)));
}

template <class T>
void Stitcher<T>::leave_decoder(Index k, Stretch& stretch)
{
    const bool agrees = d_decoder->agrees(k), locked = d_decoder->locked(k - 1);
    d_offset += d_decoder->decoded().count(k - 1) - d_tracked.count(k - 1);
    if (agrees && locked && (d_announced.constant != Constant::known || d_offset == S(0)))
        return;
    stretch.run = {k,
                   {k, k},
                   d_announced.constant == Constant::known ? Constant::known
                   : agrees && d_decoder->seams().placed() ? Constant::inherited
                                                           : Constant::by_mean};
    if (locked)
        stretch.jump = agrees ? Reason::baseline : Reason::slip;
}

template <class T>
void Stitcher<T>::take_decoded(Index k, Stretch& stretch)
{
    Runs& runs = d_decoder->seams().runs();
    for (; !runs.empty() && runs.front().at <= k; runs.pop_front())
        stretch.run = runs.front();
    stretch.source = &d_decoder->decoded();
    const Index end = std::min({stretch.end, d_until, runs.empty() ? never : runs.front().at});
    stretch.end = k;
    do
        d_decoder->defer(stretch.end++);
    while (stretch.end < end && reason_of(d_tracked.mark_at(stretch.end)) != Reason::clipped &&
           !steady_takes_over(stretch.end));
}

template <class T>
std::optional<Wide<T>> Stitcher<T>::look_beyond(Run& run) const
{
    const Index seen = std::min(run.at + d_delay + 1, d_engine.decided()), last = d_until - 1;
    if (!decoding() || run.samples.end != d_until || d_until >= seen || !d_decoder->agrees(last))
        return std::nullopt;
    const Index end = last + count_without(&d_tracked.mark_at(last), seen - last, unverified);
    if (end - last <= last - run.samples.first)
        return std::nullopt;
    run.samples = {last, end};
    return d_decoder->decoded().count(last) - d_tracked.count(last);
}

/// For a sample that the steady tracker has not locked on.
template <class T>
void Stitcher<T>::choose_mode(Index k, const Sight& sight, Stretch& stretch)
{
    const Mark mark = d_tracked.mark_at(k);
    const bool in_run = d_mode == Mode::steady || (d_mode == Mode::guessed && d_in_run);
    note_loss(k, mark);
    const Problem& problem = d_design.problem;
    const bool decoding = d_mode == Mode::decoded;
    const bool alive = in_run || (decoding && d_decoder->alive());
    const bool able = (problem.policy.learns || !d_design.strict) && !problem.one_bit;

    Mode mode = Mode::guessed;
    d_until = k + noise_test_samples;
    if (reason_of(mark) == Reason::clipped) {
        mode = Mode::as_they_came;
        d_until = k + 1;
    } else if (!problem.policy.learns && !decoding && !(mark & unverified)) {
        d_until = k + 1; // the declared model is in doubt, but knows best
    } else if (losses_are_faults() && d_design.margin >= roomy_margin && is_short(k, sight)) {
        mode = Mode::guessed;
    } else if (!alive && only_noise(k, sight)) {
        mode = through_noise(k, sight, stretch);
    } else if (able && affordable(k) && decode(in_run ? d_run_since : k, k, sight)) {
        mode = Mode::decoded;
        stretch.run.reset();
    }
    if (decoding && mode != Mode::decoded)
        d_offset += d_decoder->decoded().count(k - 1) - d_tracked.count(k - 1);
    enter(mode, k);
}

template <class T>
void Stitcher<T>::note_loss(Index k, Mark mark)
{
    if (d_mode != Mode::steady && !d_in_run)
        return;
    d_unsteady_from = k;
    d_in_run = !(mark & unverified);
    if (!d_in_run)
        d_quick_losses =
            k - std::exchange(d_lost_at, k) < 2 * longest_fault ? d_quick_losses + 1 : 0;
}

template <class T>
bool Stitcher<T>::losses_are_faults() const
{
    return !d_design.problem.policy.learns && d_quick_losses < frequent_losses;
}

/// A large signal looks like noise too, and a run that has lasted is a better guess at it.
template <class T>
typename Stitcher<T>::Mode Stitcher<T>::through_noise(Index k, const Sight& sight, Stretch& stretch)
{
    const Index seen = std::max<Index>(sight.tracked - k, 0);
    const Index end = k + end_of_mark(&d_tracked.mark_at(k), 0, seen, unverified);
    if (end == k || end - d_announced.samples.first < lasting_run)
        return Mode::as_they_came;
    d_until = std::min(d_until, end);
    if (!stretch.run && d_mode == Mode::as_they_came)
        stretch.run = {k, {k, end}, Constant::by_mean};
    return Mode::guessed;
}

/// False if the decoder can do nothing for sample `k`.
template <class T>
bool Stitcher<T>::decode(Index locked_from, Index k, const Sight& sight)
{
    if (!d_decoder)
        d_decoder = std::make_unique<Decoder<T>>(d_tracked, d_design, d_delay);
    if (d_mode != Mode::decoded)
        d_decoder->open(locked_from, k, d_unsteady_from);
    const Index final = d_decoder->decode(k, sight);
    d_budget.spend(rail_count<T> * decoding_cost * (final - k));
    d_until = std::max(final, k + 1);
    return final > k;
}

/// Whether the steady tracker may be back before a fault has lasted long.
template <class T>
bool Stitcher<T>::is_short(Index k, const Sight& sight) const
{
    const Index limit = d_unsteady_from + longest_fault;
    if (sight.tracked < limit)
        return true;
    for (; k < limit; ++k)
        if (!(d_tracked.mark_at(k) & unverified))
            return true;
    return false;
}

template <class T>
bool Stitcher<T>::affordable(Index k)
{
    d_budget.earn(d_allowance.lasting * (k - std::exchange(d_earned_until, k)));
    return d_budget.overdraft() == 0;
}

/// Looks as far ahead as the decoder would. If that is all noise, the mode holds for half of it.
template <class T>
bool Stitcher<T>::only_noise(Index k, const Sight& sight)
{
    const Index end = std::min(sight.end, k + longest_window);
    if (end - sight.oldest < noise_test_samples)
        return false;
    d_noise_until = end_of_noise(
        d_tracked, std::max({d_noise_until, k - noise_test_samples, sight.oldest}), end);
    if (d_noise_until + noise_test_samples <= end)
        return false;
    d_until = std::max(d_until, k + (end - k) / 2);
    return true;
}

template <class T>
double Stitcher<T>::peak_power() const
{
    return d_margin_is_decoded ? square(crest * d_decoder->sigma()) : d_engine.peak_power();
}

#define INSTANTIATE(T) template class Stitcher<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
