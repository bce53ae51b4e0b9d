// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/engine.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

// Hunting earns one unit a sample and pays what its attempts cost, so hopeless input slows the
// unfolder little. A lock fills the purse, which makes the first attempts come quickly.
constexpr Index full_purse = 1 << 20;
constexpr Index shortest_pause = 4;

/// A stream that cannot wait for the mean looks at so many cycles of the highest frequency, within
/// a limit, before it commits to a constant.
constexpr double glimpsed_cycles = 4, longest_glimpse = 160;

constexpr Index longest_recall = 1 << 14;

/// Samples in a row without a fold that show a start from rest to be just that.
constexpr int resting = 8;

} // namespace

template <class T>
Engine<T>::Engine(const Buffer<T>& buffer, const Design& design, Index delay, Reason why)
    : d_buffer(buffer), d_design(design), d_delay(delay), d_candidates(buffer, design),
      d_tracker(buffer, design, d_candidates.bank()), d_verifier(buffer, design),
      d_backfill(buffer, design, d_candidates.bank()), d_filler(buffer, design),
      d_baseline(buffer, design.problem), d_why(why), d_budget(full_purse),
      d_at_rest(design.problem.from_rest)
{
    // A run that succeeds another has its own constant, so at least one sample must part the two.
    wait_for_samples(why == Reason::acquiring ? 0 : 1);
}

template <class T>
void Engine<T>::wait_for_samples(Index from)
{
    d_state = State::hunting;
    d_clear = from;
    d_due = std::max(from + window(d_design.bank[0]) + trial_samples, d_now + 1);
}

template <class T>
Index Engine<T>::due() const
{
    if (d_state != State::locked)
        return d_due;
    // The constant is chosen as late as it can be: just before the run's first sample leaves.
    return d_constant == Constant::fixed ? never : d_first + d_delay + 1;
}

template <class T>
void Engine<T>::advance(Index end)
{
    const Index quiet_until = std::min(end, due() - 1), before = d_now;
    if (d_state == State::hunting) {
        d_now = std::max(quiet_until, d_now);
        fill(before, d_now);
    } else {
        d_tracker.glide(quiet_until);
        d_now = d_tracker.next();
    }
    if (d_now > before)
        return;

    ++d_now;
    if (d_state == State::hunting)
        fill(before, d_now);
    else
        catch_up();
    if (d_state == State::hunting && d_now >= d_due)
        hunt();
    if (d_state == State::probation && d_now >= d_due)
        examine();
    if (d_state == State::locked && d_now >= due()) {
        centre(d_tracker.decided(), true);
        catch_up();
    }
    if (d_state != State::hunting && published() >= 0)
        d_tracker.publish(published());
    if (d_state == State::locked)
        d_margin = d_tracker.tuner().margin();
}

template <class T>
void Engine<T>::fill(Index from, Index to)
{
    if (d_at_rest)
        d_filler.fill_from_rest(from, to, d_why);
    else
        d_filler.fill(from, to, d_why);
}

template <class T>
bool Engine<T>::start_from_rest()
{
    auto seed = d_candidates.standing(0, d_now);
    for (Index known : {Index(resting), d_now - trial_samples}) {
        for (Index k = 0; k < known && !seed; ++k)
            d_buffer.write(k, d_buffer.usable(d_buffer.input(k)) ? d_buffer.input(k) : S(0),
                           unverified);
        seed = seed ? seed : d_candidates.onward(0, known, d_now);
    }
    if (!seed)
        return false;
    bool still = true;
    for (Index k = 0; k < resting; ++k)
        still &= d_buffer.count(k) == S(0);
    follow(*seed, Constant::from_rest, still ? Anchor::ghosts_and_slope : Anchor::none);
    return true;
}

// A signal that needs learning may surprise too often for a long look at its slope. A ramp then
// falls to the amplitude bound.
template <class T>
typename Engine<T>::Anchor Engine<T>::resumed_anchor() const
{
    return d_design.problem.adapt && d_design.look > 512 ? Anchor::ghosts_and_slope
                                                         : Anchor::ghosts;
}

template <class T>
bool Engine<T>::resume()
{
    if (d_now < resumable_at())
        return false;
    if (bridging()) {
        if (const auto seed = d_candidates.standing(d_clear, d_now)) {
            d_last_run.reset();
            follow(*seed, Constant::inherited, resumed_anchor());
            return true;
        }
        if (!d_design.problem.adapt)
            return false;
    }
    if (!d_last_run)
        return false;
    const auto [first, end] = *std::exchange(d_last_run, std::nullopt);
    if (end - max_order < d_now - memory())
        return false;
    auto seed = d_candidates.onward(first, end, d_now);
    if (!seed)
        return false;

    for (Index k = end; k < d_clear; ++k)
        d_buffer.mark_at(k) |= mark(d_why);
    seed->first = d_clear;
    follow(*seed, seed->smooth ? Constant::inherited : Constant::by_mean,
           seed->smooth ? resumed_anchor() : Anchor::none);
    return true;
}

template <class T>
void Engine<T>::hunt()
{
    d_budget = std::min(d_budget + d_now - d_budget_at, full_purse);
    d_budget_at = d_now;
    const bool first_try = d_at_rest && d_now <= 2 * max_order && d_clear == 0;
    const bool started = (first_try && start_from_rest()) || resume();
    // A blind start would forget the constant, so it waits for the bridge to end.
    if (!started && (!bridging() || d_design.problem.adapt))
        if (const auto seed = d_candidates.blind(d_clear, d_now)) {
            shift(d_buffer, seed->first, d_now, -nearest(mean(d_buffer, seed->first, d_now)));
            follow(*seed, d_at_rest ? Constant::from_rest : Constant::by_mean, Anchor::none);
        }
    d_budget -= rail_count<T> * d_candidates.take_bill() + (d_state == State::hunting ? 0 : 4096);
    if (d_state == State::hunting)
        d_due = d_now + std::max(-d_budget, shortest_pause);
}

template <class T>
void Engine<T>::follow(const Candidate& seed, Constant constant, Anchor anchor)
{
    d_state = State::probation;
    d_first = seed.first;
    d_seeded = d_now - trial_samples;
    d_constant = constant;
    d_tracker.start(*seed.model, 1.25 * seed.sigma, d_first, d_seeded);
    if (anchor == Anchor::none && d_design.look > 0 && sharp_bound(d_design.problem, 1) > 2)
        d_tracker.tuner().relax();
    d_verifier.begin(d_first, anchor);
    d_due = d_now + trial_samples;
    catch_up();
}

template <class T>
void Engine<T>::catch_up()
{
    while (const auto loss = d_tracker.run(d_now, published())) {
        if (loss->reason != Reason::doubt)
            return lose(*loss);
        demote(*loss);
    }
}

template <class T>
void Engine<T>::demote(const Loss& loss)
{
    const Index end = d_tracker.next(), first = loss.clear_from;
    // More than two erasures leave room for a ghost to slip in.
    const bool anchored = loss.erased <= 2 && (d_state == State::locked || d_verifier.anchored());
    if (d_state == State::locked) {
        centre(end, true);
        for (Index k = std::max({loss.trusted_until, d_first, oldest()}); k < end; ++k) {
            Mark& status = d_buffer.mark_at(k);
            if (k >= first)
                status |= unverified;
            else if (status == 0)
                status = mark(Reason::doubt);
        }
        d_clear = first;
        d_constant = Constant::inherited;
    }
    d_state = State::probation;
    d_first = d_seeded = first;
    const Model model = d_tracker.tuner().model();
    d_tracker.start(model, d_tracker.tuner().sigma(), first, end);
    d_verifier.begin(first, anchored ? Anchor::ghosts : Anchor::none);
    d_due = d_now + 1;
}

// A wrong threshold takes a few folds to show, and spoils the runs before this one as well.
template <class T>
void Engine<T>::recall()
{
    d_why = Reason::threshold;
    for (Index k = std::max({d_recalled, oldest(), d_now - longest_recall}); k < d_first; ++k)
        d_buffer.mark_at(k) = (d_buffer.mark_at(k) & patched) | unverified | mark(d_why);
    d_recalled = std::max(d_recalled, d_first);
    d_last_run.reset();
}

template <class T>
bool Engine<T>::hasty() const
{
    const double glimpse = std::min(glimpsed_cycles / d_design.problem.band.top(), longest_glimpse);
    return d_constant == Constant::by_mean && d_first < published() && d_now - d_first < glimpse;
}

template <class T>
void Engine<T>::examine()
{
    using Outcome = typename Verifier<T>::Outcome;
    Tuner<T>& tuner = d_tracker.tuner();
    const Index end = d_tracker.decided();
    const Outcome outcome = d_verifier.examine(tuner.model(), end);
    d_due = d_verifier.due(d_now);
    if (tuner.threshold_off())
        recall();
    const bool fits =
        outcome == Outcome::sound || outcome == Outcome::ambiguous || outcome == Outcome::passed;
    if (fits && tuner.relaxed()) {
        // All that was followed with tolerance counts as seed, and will be worked out again.
        tuner.tighten(d_first, end);
        d_seeded = end;
        d_due = d_now + tuner.model().order;
        return;
    }
    switch (outcome) {
    case Outcome::pending:
        break;
    case Outcome::corrected:
        d_first = d_verifier.first();
        d_seeded = std::max(d_seeded, d_first);
        if (d_design.look > 0)
            tuner.relax();
        shift(d_buffer, d_first, end, -nearest(mean(d_buffer, d_first, end)));
        d_constant = d_constant == Constant::inherited ? Constant::by_mean : d_constant;
        d_tracker.rewind(d_first);
        catch_up();
        break;
    case Outcome::sound:
    case Outcome::ambiguous:
        d_tracker.confirm(outcome == Outcome::ambiguous);
        break;
    case Outcome::passed:
        if (end - d_seeded >= tuner.model().order && !tuner.threshold_off() && !hasty())
            lock();
        else
            d_tracker.confirm(true);
        break;
    case Outcome::unlikely:
    case Outcome::oversized:
        d_tracker.finish();
        lose({outcome == Outcome::unlikely ? Reason::prediction_error : Reason::amplitude, d_first,
              d_now, d_clear});
    }
}

// The seed is worked out again, backwards from the samples that have proved themselves.
template <class T>
void Engine<T>::extend_back()
{
    const Index end = d_tracker.decided();
    const Index held = d_now - memory() + 2 * max_order;
    const Index from = std::max(d_seeded, held);
    const bool to_start = d_constant == Constant::from_rest && held <= 0;
    const Index limit = std::max({d_clear, held, to_start ? 0 : published()});
    const auto reach = d_backfill.run(d_tracker, oldest(), limit, from, end);
    d_seeded = reach.trusted;
    d_first = std::max(std::min(reach.written, d_first), held);
    if (d_constant != Constant::from_rest)
        return;
    d_constant = reach.written == 0 ? Constant::fixed : Constant::by_mean;
    if (reach.written == 0)
        shift(d_buffer, 0, end, -d_buffer.count(0));
}

template <class T>
void Engine<T>::lock()
{
    const Index end = d_tracker.decided();
    if (const auto until = d_verifier.unexamined_until()) {
        d_clear = *until;
        d_seeded = std::max(d_seeded, d_clear);
    }
    extend_back();
    for (Index k = std::max(d_seeded, d_clear); k < end; ++k)
        d_buffer.mark_at(k) &= ~unverified;
    d_state = State::locked;
    d_at_rest = false;
    d_budget = full_purse;
    d_tracker.confirm(true);
    d_tracker.vouch();
    d_tracker.rewind(d_seeded);
    catch_up();
}

template <class T>
void Engine<T>::centre(Index end, bool ongoing)
{
    const Index held = d_now - memory(), first = std::max(d_first, held);
    const Constant constant = std::exchange(d_constant, Constant::fixed);
    if (constant == Constant::fixed || constant == Constant::from_rest || end <= first)
        return;
    if (d_baseline.centre(
            {first, end, d_tracker.decided(), constant == Constant::inherited, ongoing},
            published()))
        d_tracker.rewind(std::max(d_seeded, held));
}

template <class T>
void Engine<T>::lose(const Loss& loss)
{
    const bool was_locked = d_state == State::locked;
    const Index reached = d_tracker.next();
    const Index first = std::max({d_first, d_clear, d_now - memory() + 2 * max_order});
    const Index trusted = std::clamp(loss.trusted_until, std::min(first, reached), reached);
    if (was_locked || trusted - first > max_order)
        centre(trusted, false);
    d_why = was_locked ? loss.reason : d_why;
    if (d_tracker.tuner().threshold_off())
        recall();

    const bool grounded = was_locked || bridging() || trusted - first > trial_samples ||
                          d_constant == Constant::inherited;
    if (grounded && !d_filler.bridge(oldest(), trusted, d_now) && was_locked)
        d_filler.end_bridge();
    const Index kept = bridging() ? trusted : std::clamp(loss.onset, trusted, reached);
    for (Index k = trusted; k < kept; ++k)
        d_buffer.mark_at(k) = (d_buffer.mark_at(k) & patched) | unverified | mark(d_why);
    fill(kept, d_now);

    const bool continuable = was_locked || (d_verifier.anchored() && !d_at_rest);
    if (continuable && trusted - first >= resting)
        d_last_run = {first, trusted};

    if (was_locked)
        if (const auto model = d_tracker.tuner().learn(first, trusted))
            d_candidates.remember(*model);
    const Index clear = d_clear;
    wait_for_samples(std::max(loss.clear_from, clear));
    if (d_last_run)
        d_due = std::max(d_due, resumable_at());
    // A run that never locked may have been wrong from its seed on, so its end is no barrier.
    if (!was_locked && !d_last_run) {
        d_clear = clear;
        d_due = d_now + std::max(-d_budget, shortest_pause);
    }
}

template <class T>
void Engine<T>::finish()
{
    if (d_state == State::hunting && d_now >= d_clear + window(d_design.bank[0]) + trial_samples)
        hunt();
    for (int round = 0; round < 4 && d_state == State::probation; ++round) {
        d_tracker.finish();
        examine();
        // Nothing follows to vouch for the end, so the last samples stand as they are.
        d_seeded = std::max(std::min(d_seeded, d_now - d_tracker.tuner().model().order), d_first);
    }
    if (d_state != State::hunting) {
        d_tracker.finish();
        if (d_state == State::probation && d_now - d_seeded >= d_tracker.tuner().model().order)
            extend_back();
        centre(d_now, false);
    }
    d_baseline.close(d_now, published());
}

template <class T>
void Engine<T>::restart(Reason why)
{
    finish();
    if (d_now == 0)
        return;
    d_why = why;
    d_barrier = d_now;
    d_at_rest = false;
    d_filler.sever(d_now);
    d_last_run.reset();
    d_budget = full_purse;
    wait_for_samples(d_now + 1);
}

#define INSTANTIATE(T) template class Engine<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
