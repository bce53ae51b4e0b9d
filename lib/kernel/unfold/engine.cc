// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/engine.h"

#include "kernel/unfold/coasting.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

// Hunting earns one unit a sample and pays what its attempts cost, so hopeless input slows the
// unfolder little. A lock fills the purse, which makes the first attempts come quickly.
constexpr Index full_purse = 1 << 20;
constexpr Index shortest_pause = 4;

constexpr Index longest_bridge = 256;

/// Samples in a row without a fold that show a start from rest to be just that.
constexpr int resting = 8;

} // namespace

template <class T>
Engine<T>::Engine(const Tape<T>& tape, const Design& design, Index delay, Reason why)
    : d_tape(tape), d_design(design), d_delay(delay), d_bank(design.bank),
      d_seeder(tape, design, d_bank), d_follower(tape, design, d_bank), d_probation(tape, design),
      d_backfill(tape, design, d_bank), d_why(why), d_budget(full_purse),
      d_at_rest(design.problem.from_rest)
{
    d_bank.reserve(d_bank.size() + 2);
    // A run that succeeds another has its own constant, so at least one sample must part the two.
    wait_for_samples(why == Reason::acquiring ? 0 : 1);
}

template <class T>
void Engine<T>::wait_for_samples(Index from)
{
    d_state = State::hunting;
    d_clear = from;
    d_due = std::max(from + window(d_bank[0]) + audition, d_now + 1);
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
        d_follower.glide(quiet_until);
        d_now = d_follower.next();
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
        centre(d_follower.decided());
        catch_up();
    }
    if (d_state != State::hunting && published() >= 0)
        d_follower.publish(published());
    if (d_state == State::locked)
        d_margin = d_follower.tuner().margin();
}

// Without a run the output is the input. With `adapt` it is unwrapped, and at the very start of a
// stream that begins at rest it is predicted from the few samples there are.
template <class T>
void Engine<T>::fill(Index from, Index to)
{
    const Mark status = unvouched | mark(d_why);
    for (Index k = from; k < to; ++k) {
        const S input = d_tape.input(k);
        S x = input;
        if (d_at_rest && !d_design.ambiguity && k > 0 && k <= 2 * max_order) {
            std::array<S, max_order + 1> past;
            const Index known = std::min<Index>(k, max_order);
            d_tape.read(k - known, k, past.data());
            x += nearest(predict_early(d_bank[0], &past[known], known) - input);
        } else if (d_design.problem.adapt && k > d_barrier) {
            x += nearest(d_tape.value(k - 1) - input);
        } else if (k < d_bridge_until) {
            const S expected = coast(d_tape, k).value;
            x = d_tape.usable(input) ? input + nearest(expected - input) : expected;
        }
        // A bridge may stray further, since its constant is still to be chosen.
        const double limit = d_tape.output_limit * (k < d_bridge_until ? 4 : 1);
        if (!(largest(x) <= limit) || !(k < d_bridge_until || d_tape.usable(input)))
            x = d_tape.usable(input) ? input : S(0);
        d_tape.write(k, x, status);
    }
}

template <class T>
bool Engine<T>::start_from_rest()
{
    auto seed = d_seeder.standing(0, d_now);
    for (Index known : {Index(resting), d_now - audition}) {
        for (Index k = 0; k < known && !seed; ++k)
            d_tape.write(k, d_tape.usable(d_tape.input(k)) ? d_tape.input(k) : S(0), unvouched);
        seed = seed ? seed : d_seeder.onward(0, known, d_now);
    }
    if (!seed)
        return false;
    bool still = true;
    for (Index k = 0; k < resting; ++k)
        still &= d_tape.count(k) == S(0);
    follow(*seed, Constant::from_rest, still ? Anchor::ghosts_and_slope : Anchor::none);
    return true;
}

template <class T>
Index Engine<T>::resumable_at() const
{
    int order = 0;
    for (const Model& model : d_bank)
        order = std::max(order, model.order);
    return d_clear + order + audition;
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

        if (const auto seed = d_seeder.standing(d_clear, d_now)) {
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
    // The seeder rewrites the last run's end, which must keep its marks.
    std::array<Mark, max_order> marks;
    const Index kept = std::min<Index>(end - first, max_order);
    std::copy_n(&d_tape.mark_at(end - kept), kept, marks.begin());
    auto seed = d_seeder.onward(first, end, d_now);
    if (!seed)
        return false;
    std::copy_n(marks.begin(), kept, &d_tape.mark_at(end - kept));
    for (Index k = end; k < d_clear; ++k)
        d_tape.mark_at(k) |= mark(d_why);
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
        if (const auto seed = d_seeder.blind(d_clear, d_now)) {
            shift(d_tape, seed->first, d_now, -nearest(mean(d_tape, seed->first, d_now)));
            follow(*seed, d_at_rest ? Constant::from_rest : Constant::by_mean, Anchor::none);
        }
    d_budget -= rail_count<T> * d_seeder.take_bill() + (d_state == State::hunting ? 0 : 4096);
    if (d_state == State::hunting)
        d_due = d_now + std::max(-d_budget, shortest_pause);
}

template <class T>
void Engine<T>::follow(const Seed& seed, Constant constant, Anchor anchor)
{
    d_state = State::probation;
    d_first = seed.first;
    d_seeded = d_now - audition;
    d_constant = constant;
    d_follower.start(*seed.model, 1.25 * seed.sigma, d_first, d_seeded);
    if (anchor == Anchor::none && d_design.look > 0 && sharp_bound(d_design.problem, 1) > 2)
        d_follower.tuner().relax();
    d_probation.begin(d_first, anchor);
    d_due = d_now + audition;
    catch_up();
}

template <class T>
void Engine<T>::catch_up()
{
    while (const auto loss = d_follower.run(d_now, published())) {
        if (loss->reason != Reason::doubt)
            return lose(*loss);
        demote(*loss);
    }
}

template <class T>
void Engine<T>::demote(const Loss& loss)
{
    const Index end = d_follower.next(), first = loss.clear_from;
    // More than two erasures leave room for a ghost to slip in.
    const bool anchored = loss.erased <= 2 && (d_state == State::locked || d_probation.anchored());
    if (d_state == State::locked) {
        centre(end);
        for (Index k = std::max(loss.trusted_until, d_first); k < end; ++k) {
            Mark& status = d_tape.mark_at(k);
            if (k >= first)
                status |= unvouched;
            else if (status == 0)
                status = mark(Reason::doubt);
        }
        d_clear = first;
        d_constant = Constant::inherited;
    }
    d_state = State::probation;
    d_first = d_seeded = first;
    const Model model = d_follower.tuner().model();
    d_follower.start(model, d_follower.tuner().sigma(), first, end);
    d_probation.begin(first, anchored ? Anchor::ghosts : Anchor::none);
    d_due = d_now + 1;
}

template <class T>
void Engine<T>::examine()
{
    using Outcome = typename Probation<T>::Outcome;
    Tuner<T>& tuner = d_follower.tuner();
    const Index end = d_follower.decided();
    const Outcome outcome = d_probation.examine(tuner.model(), end);
    d_due = d_probation.due(d_now);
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
        d_first = d_probation.first();
        d_seeded = std::max(d_seeded, d_first);
        if (d_design.look > 0)
            tuner.relax();
        shift(d_tape, d_first, end, -nearest(mean(d_tape, d_first, end)));
        d_constant = d_constant == Constant::inherited ? Constant::by_mean : d_constant;
        d_follower.rewind(d_first);
        catch_up();
        break;
    case Outcome::sound:
    case Outcome::ambiguous:
        d_follower.confirm(outcome == Outcome::ambiguous);
        break;
    case Outcome::passed:
        if (end - d_seeded >= tuner.model().order && !tuner.threshold_off())
            lock();
        else
            d_follower.confirm(true);
        break;
    case Outcome::unlikely:
    case Outcome::oversized:
        d_follower.finish();
        lose({outcome == Outcome::unlikely ? Reason::prediction_error : Reason::amplitude, d_first,
              d_now, d_clear});
    }
}

// The seed is worked out again, backwards from the samples that have proved themselves.
template <class T>
void Engine<T>::extend_back()
{
    const Index end = d_follower.decided();
    const Index held = d_now - memory() + 2 * max_order;
    const Index from = std::max(d_seeded, held);
    const bool to_start = d_constant == Constant::from_rest && held <= 0;
    const Index limit = std::max({d_clear, held, to_start ? 0 : published()});
    const auto reach = d_backfill.run(d_follower, oldest(), limit, from, end);
    d_seeded = reach.trusted;
    d_first = std::max(std::min(reach.written, d_first), held);
    if (d_constant != Constant::from_rest)
        return;
    d_constant = reach.written == 0 ? Constant::fixed : Constant::by_mean;
    if (reach.written == 0)
        shift(d_tape, 0, end, -d_tape.count(0));
}

template <class T>
void Engine<T>::lock()
{
    const Index end = d_follower.decided();
    extend_back();
    for (Index k = std::max(d_seeded, d_clear); k < end; ++k)
        d_tape.mark_at(k) &= ~unvouched;
    d_state = State::locked;
    d_at_rest = false;
    d_budget = full_purse;
    d_follower.confirm(true);
    d_follower.vouch();
    d_follower.rewind(d_seeded);
    catch_up();
}

template <class T>
void Engine<T>::centre(Index end)
{
    Index first = std::max(d_first, d_now - memory());
    const Constant constant = std::exchange(d_constant, Constant::fixed);
    if (constant == Constant::fixed || constant == Constant::from_rest || end <= first)
        return;
    if (constant == Constant::inherited) {
        if (agrees_with_chain(first, end)) {
            d_chain_end = end;
            return;
        }
        first = break_chain(first);
    }
    const S level = mean(d_tape, first, end);
    // A signal whose mean lies half-way between two constants stays on the side that it was on.
    const S folds = nearest(level - d_last_mean / 2.0);
    close_chain(first);
    d_chain_first = d_chain_end = first;
    d_last_mean = level - folds;
    if (folds == S(0))
        return;
    shift(d_tape, first, d_follower.decided(), -folds);
    d_follower.rewind(std::max(d_seeded, d_now - memory()));
}

template <class T>
bool Engine<T>::agrees_with_chain(Index first, Index end) const
{
    // The mean of n independent samples is good to about a quarter of the span over root n.
    const Problem& p = d_design.problem;
    const double independent = p.adapt ? 1 : std::max((end - first) * p.band.width(), 1.0);
    return largest(mean(d_tape, first, end) - d_last_mean) <
           0.5 + p.amplitude / std::sqrt(independent);
}

// The mean shows that a gap has moved the signal by whole folds. If it was coasted over, the gap
// may lie further back than the latest fault, even within a run. Returns where the new constant
// begins.
template <class T>
Index Engine<T>::break_chain(Index first)
{
    constexpr int margin = 2 * coast_reach;
    const Index from =
        std::max({d_chain_first, published(), oldest(), first - longest_bridge * 2}) + margin;
    const Index to = std::min(first, d_follower.decided() - margin);
    if (d_design.problem.adapt || from >= to || !coasts(d_tape, from, to))
        return first;
    const Index kink = sharpest_kink(d_tape, from, to);
    for (Index k = kink - coast_reach; k < kink + coast_reach; ++k)
        if (d_tape.mark_at(k) == 0)
            d_tape.mark_at(k) = mark(Reason::doubt);
    return kink;
}

// While none of the chain has left, all of it can still have a say in the constant.
template <class T>
void Engine<T>::close_chain(Index limit)
{
    const Index end = std::min(d_chain_end, limit);
    if (d_chain_first > published() && end > d_chain_first)
        shift(d_tape, d_chain_first, limit, -nearest(mean(d_tape, d_chain_first, end)));
    d_chain_first = d_chain_end = never;
}

// Keeps the latest spectrum, and the one that was hardest to predict, for the next burst.
template <class T>
void Engine<T>::remember(Index first, Index end)
{
    const auto model = d_follower.tuner().learn(first, end);
    if (!model)
        return;
    const std::size_t latest = d_design.bank.size();
    d_bank.resize(latest + 2, *model);
    d_bank[latest] = *model;
    d_seeder.forget(latest);
    if (const double rms = model->expected; rms > 0.8 * d_loudest) {
        d_loudest = rms;
        d_bank.back() = *model;
        d_seeder.forget(latest + 1);
    }
}

template <class T>
bool Engine<T>::can_bridge(Index end) const
{
    const Index from = std::max(oldest() + coast_reach, end - 2 * max_order);
    if (end - from < audition)
        return false;
    return d_design.problem.adapt ? unwraps(d_tape, from, end) : coasts(d_tape, from, end);
}

template <class T>
void Engine<T>::lose(const Loss& loss)
{
    const bool was_locked = d_state == State::locked;
    const Index reached = d_follower.next();
    const Index first = std::max({d_first, d_clear, d_now - memory() + 2 * max_order});
    const Index trusted = std::clamp(loss.trusted_until, std::min(first, reached), reached);
    if (was_locked || trusted - first > max_order)
        centre(trusted);
    d_why = was_locked ? loss.reason : d_why;

    if ((was_locked || bridging() || trusted - first > audition ||
         d_constant == Constant::inherited) &&
        can_bridge(trusted)) {

        d_bridge_until = d_now + longest_bridge;
    } else if (was_locked) {
        d_bridge_until = 0;
    }
    const Index kept = bridging() ? trusted : std::clamp(loss.onset, trusted, reached);
    for (Index k = trusted; k < kept; ++k)
        d_tape.mark_at(k) = (d_tape.mark_at(k) & patched) | unvouched | mark(d_why);
    fill(kept, d_now);

    const bool continuable = was_locked || (d_probation.anchored() && !d_at_rest);
    if (continuable && trusted - first >= resting)
        d_last_run = {first, trusted};

    if (was_locked)
        remember(first, trusted);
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
    if (d_state == State::hunting && d_now >= d_clear + window(d_bank[0]) + audition)
        hunt();
    for (int round = 0; round < 4 && d_state == State::probation; ++round) {
        d_follower.finish();
        examine();
        // Nothing follows to vouch for the end, so the last samples stand as they are.
        d_seeded = std::max(std::min(d_seeded, d_now - d_follower.tuner().model().order), d_first);
    }
    if (d_state != State::hunting) {
        d_follower.finish();
        if (d_state == State::probation && d_now - d_seeded >= d_follower.tuner().model().order)
            extend_back();
        centre(d_now);
    }
    close_chain(d_now);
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
    d_bridge_until = 0;

    d_last_run.reset();
    d_budget = full_purse;
    wait_for_samples(d_now + 1);
}

#define INSTANTIATE(T) template class Engine<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
