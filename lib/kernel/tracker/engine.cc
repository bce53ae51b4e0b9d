// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/engine.h"

#include "kernel/interruption.h"
#include "kernel/tracker/acquisition/short_record.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Besides what verification reads, the buffer holds the samples that a model is learned from.
constexpr Index spare_memory = Burg<double>::window;

/// A stream that cannot wait for the mean looks at so many cycles of the highest frequency, within
/// a limit, before its first guess at the constant.
constexpr double glimpsed_cycles = 4, longest_glimpse = 160;

/// The input is read for clipping in steps of this size, one ahead, so that it is still in the
/// cache when tracked.
constexpr Index read_ahead = 4096;

/// Rms errors that fall by this factor do so because a better model was learned, not by chance.
constexpr double much_better = 1.7;
/// With larger rms errors, half a fold is under five of them.
constexpr double slipping_sigma = 0.1;

/// So many errors give the margin to half a dB. Measured so seldom, they cost a hundredth of the
/// time.
constexpr int margin_samples = 192;
constexpr Index margin_pause = 1 << 14;

/// Even hopeless input takes only milliseconds over so many samples.
constexpr Index uninterrupted = 1 << 14;

/// At the end of the input, a run may be corrected so many times before it is given up.
constexpr int last_verifications = 4;

} // namespace

template <class T>
Engine<T>::Engine(const Buffer<T>& buffer, const Design& design, Index delay, Reason why,
                  Allowance allowance)
    : d_buffer(buffer), d_design(design), d_time{delay, memory(design, delay)},
      d_acquisition(buffer, design, allowance),
      d_tracker(buffer, design, d_acquisition.bank().models()), d_verifier(buffer, design),
      d_backfill(buffer, design, d_acquisition.bank().models()), d_filler(buffer, design),
      d_clipping(buffer, design.problem),
      // A run that succeeds another has its own constant, so at least one sample must part the two.
      d_past{why == Reason::acquiring ? 0 : 1, why, design.problem.from_rest},
      d_due(d_acquisition.first_attempt(d_time, d_past))
{
}

template <class T>
Index Engine<T>::memory(const Design& design, Index delay)
{
    return delay + design.history() + spare_memory;
}

template <class T>
Index Engine<T>::due() const
{
    return d_state == State::locked ? never : d_due;
}

template <class T>
Index Engine<T>::decided() const
{
    return d_state == State::acquiring ? d_time.now : d_tracker.decided();
}

template <class T>
void Engine<T>::advance(Index end)
{
    const Index before = d_time.now;
    end = std::min(end, (before / read_ahead + 2) * read_ahead);
    const Index clipped_at = d_clipping.next_alarm(end);

    // Either many samples that change nothing before them,
    const Index quiet_until = std::min({end, due() - 1, clipped_at - 1});
    if (d_state == State::acquiring) {
        d_time.now = std::max(quiet_until, before);
        d_filler.fill(before, d_time.now, d_past.why);
    } else {
        d_tracker.run_single_path(quiet_until);
        d_time.now = d_tracker.next();
    }
    if (d_time.now > before)
        return;

    // or one, which may revise the buffer and change the state.
    ++d_time.now;
    if (d_state == State::acquiring)
        d_filler.fill(before, d_time.now, d_past.why);
    else
        track();
    if (d_state == State::acquiring && d_time.now >= due())
        acquire();
    if (d_state == State::verifying && d_time.now >= due())
        verify();
    if (d_time.now == clipped_at)
        reject_clipped();
    if (d_state != State::acquiring && d_time.published() >= 0)
        d_tracker.publish(d_time.published());
    if (d_state == State::locked)
        measure_margin();
}

template <class T>
void Engine<T>::run(Index count)
{
    for (Index end = 0; end < count;) {
        Interruption::check();
        for (end = std::min(end + uninterrupted, count); d_time.now < end;)
            advance(end);
    }
    finish();
}

/// Where differences give up, a predictor may take over. So the margin is that one's, and does not
/// jump with the method.
template <class T>
void Engine<T>::measure_margin()
{
    const Index end = d_tracker.decided(), from = end - max_order - margin_samples;
    if (!d_tracker.model().binomial || !d_design.gauge) {
        d_peak_power = d_tracker.level().peak_power();
    } else if (end >= d_margin_due && from >= std::max(d_run.first, d_time.held())) {
        Scratch<Wide<T>, max_order + margin_samples> x;
        d_buffer.read(from, end, x.data());
        d_peak_power =
            square(crest) * d_design.gauge->power(&x[max_order], x.data() + (end - from));
        d_margin_due = end + margin_pause;
    }
}

template <class T>
void Engine<T>::acquire()
{
    d_past.bridging = d_filler.bridging(d_time.now);
    if (const auto start = d_acquisition.attempt(d_time, d_past))
        begin_run(*start);
    if (d_state == State::acquiring)
        d_due = d_acquisition.next_attempt(d_time);
    else
        d_acquisition.pay_for_verification();
}

template <class T>
void Engine<T>::track()
{
    while (const auto loss = d_tracker.run(d_time.now, d_time.published())) {
        if (loss->reason != Reason::doubt)
            return lose(*loss);
        demote(*loss);
    }
}

/// Once a much better model is learned, what the last one tracked counts as the run's start, and
/// will be worked out again. If it may have slipped, it is no evidence either.
template <class T>
void Engine<T>::distrust_poorer_model(Index end)
{
    const double sigma = d_tracker.level().sigma();
    if (d_run.worst_sigma > much_better * sigma) {
        d_run.tracked_from = std::max(d_run.tracked_from, end - 2 * max_order);
        if (d_run.worst_sigma > slipping_sigma && !d_verifier.anchored()) {
            d_run.first = d_run.tracked_from;
            d_verifier.begin(d_run.first, Anchor::none);
        }
        d_run.worst_sigma = 0;
    }
    d_run.worst_sigma = std::max(d_run.worst_sigma, sigma);
}

template <class T>
void Engine<T>::verify()
{
    const Index end = d_tracker.decided(), order = d_tracker.model().order;
    if (d_design.problem.policy.learns)
        distrust_poorer_model(end);
    Outcome outcome = d_verifier.examine(d_tracker.model(), end, d_tracker.owns_slope());
    // A run that began on a spike expects errors so large that no fault would stand out.
    if (outcome == Outcome::passed && d_design.problem.policy.learns && !d_verifier.anchored() &&
        d_tracker.level().sigma() >
            std::max(slipping_sigma, much_better * d_verifier.usual_error()))
        outcome = Outcome::pending;
    d_due = std::max(d_verifier.due(d_time.now),
                     d_acquisition.pay_for_examination(d_verifier.take_operations(), d_time.now));
    blame_converter();

    switch (outcome) {
    case Outcome::pending:
        return;
    case Outcome::unlikely:
    case Outcome::oversized:
        d_tracker.finish();
        return lose({outcome == Outcome::unlikely ? Reason::prediction_error : Reason::amplitude,
                     d_run.first, d_time.now, d_past.earliest});
    case Outcome::corrected:
        d_run.first = d_verifier.first();
        d_run.tracked_from = std::max(d_run.tracked_from, d_run.first);
        if (d_run.constant != Constant::from_rest)
            d_run.constant = Constant::by_mean;
        centre(d_buffer, d_run.first, end);
        if (d_run.first <= d_time.published())
            announce({d_run.first, end});
        d_tracker.rewind(d_run.first);
        return track();
    case Outcome::slope_open:
    case Outcome::ambiguous:
    case Outcome::passed:
        break;
    }

    if (outcome == Outcome::passed && end - d_run.tracked_from >= order &&
        d_tracker.converter_fault() == Reason::none && glimpsed())
        return lock();
    d_tracker.allow_learning();
    if (outcome != Outcome::slope_open)
        d_tracker.bound_amplitude();
}

template <class T>
void Engine<T>::begin_run(const Start& start)
{
    // The rms of 16 trial samples is good to about a fifth.
    constexpr double caution = 1.25;
    d_state = State::verifying;
    const Index tried_from = d_time.now - trial_samples;
    d_run = {start.first, std::max(tried_from, start.fitted_until), start.constant};
    d_tracker.start(*start.model, caution * start.sigma, d_run.first, tried_from);
    d_verifier.begin(d_run.first, start.anchor);
    d_due = d_time.now + trial_samples;
    if (d_run.first <= d_time.published())
        announce({d_run.first, d_time.now});
    track();
}

template <class T>
void Engine<T>::lock()
{
    extend_back();
    for (Index k = std::max(d_run.tracked_from, d_past.earliest); k < d_tracker.decided(); ++k)
        d_buffer.mark_at(k) &= ~unverified;
    announce({d_run.first, std::max(d_run.tracked_from, d_past.earliest)});
    d_run.constant = Constant::kept;
    d_state = State::locked;
    d_past.at_rest = false;
    d_margin_due = 0;
    d_acquisition.refill_budget();
    d_tracker.allow_learning();
    d_tracker.bound_amplitude();
    d_tracker.lock();
    d_tracker.rewind(d_run.tracked_from);
    track();
}

template <class T>
void Engine<T>::demote(const Loss& loss)
{
    const Index end = d_tracker.next(), first = loss.clear_from;
    const bool anchored = d_state == State::locked || d_verifier.anchored();
    if (d_state == State::locked) {
        for (Index k = std::max({loss.trusted_until, d_run.first, d_time.oldest()}); k < end; ++k) {
            Mark& status = d_buffer.mark_at(k);
            if (k >= first)
                status |= unverified;
            else if (status == 0)
                status = mark(Reason::doubt);
        }
        d_past.earliest = first;
        d_run.constant = Constant::inherited;
    }
    d_state = State::verifying;
    d_run.first = d_run.tracked_from = first;
    // A learned predictor needs the samples before an onset to go on learning from.
    if (d_design.problem.policy.learns)
        d_tracker.unlock();
    else
        d_tracker.start(Model(d_tracker.model()), d_tracker.level().sigma(), first, end);
    d_verifier.reopen(first, anchored);
    d_due = d_time.now + 1;
}

template <class T>
void Engine<T>::lose(const Loss& loss)
{
    const bool was_locked = d_state == State::locked;
    const Index reached = d_tracker.next();
    const Index first = std::max({d_run.first, d_past.earliest, d_time.revisable()});
    const Span trusted{first, std::clamp(loss.trusted_until, std::min(first, reached), reached)};
    const Index length = trusted.end - first;
    const Index onset = std::clamp(loss.onset, trusted.end, reached);
    if (length > max_order)
        announce({first, onset});
    if (was_locked)
        d_past.why = loss.reason;
    blame_converter();

    // The samples from the fault on are guessed anew, along a bridge if the run can bear one.
    const bool sound = was_locked || d_filler.bridging(d_time.now) || length > trial_samples ||
                       d_run.constant == Constant::inherited;
    if (d_design.problem.policy.trusts_band && sound &&
        !d_filler.bridge(d_time.oldest(), trusted.end, d_time.now) && was_locked)
        d_filler.end_bridge();
    const Index kept = d_filler.bridging(d_time.now) ? trusted.end : onset;
    unlock(d_buffer, trusted.end, kept, d_past.why);
    d_filler.fill(kept, d_time.now, d_past.why);

    if (was_locked && length >= shortest_known)
        d_past.last_run = trusted;
    if (const auto model = d_tracker.learn(trusted))
        d_acquisition.bank().remember(*model);

    d_state = State::acquiring;
    // A run that never locked may have been wrong from its start on, so its end is no barrier.
    if (was_locked || d_past.last_run) {
        d_past.earliest = std::max(d_past.earliest, loss.clear_from);
        d_due = d_acquisition.first_attempt(d_time, d_past);
    } else {
        d_due = d_acquisition.next_attempt(d_time);
    }
}

/// Nothing near a flat top is unfolded: the output is the input.
template <class T>
void Engine<T>::reject_clipped()
{
    constexpr Index reach = ClippingDetector<T>::reach;
    d_clipping.take_alarm();
    const bool already = d_past.why == Reason::clipped && d_time.now <= d_past.earliest;
    if (!already)
        restart(Reason::clipped);
    d_past.earliest = d_time.now + reach;
    d_due = d_acquisition.first_attempt(d_time, d_past);
    d_filler.sever(d_past.earliest);
    if (!already)
        d_filler.fill(std::max({d_time.now - reach, d_time.published(), Index(0)}), d_time.now,
                      Reason::clipped);
}

template <class T>
void Engine<T>::restart(Reason why)
{
    finish();
    if (d_time.now == 0)
        return;
    d_state = State::acquiring;
    d_time.restart = d_time.now;
    d_runs.push_back({d_time.now, {d_time.now, d_time.now}, Constant::none});
    d_past = {d_time.now + 1, why, false};
    d_filler.sever(d_time.now);
    d_acquisition.refill_budget();
    d_due = d_acquisition.first_attempt(d_time, d_past);
}

template <class T>
void Engine<T>::finish()
{
    const Index now = d_time.now;
    for (int round = 0; round < last_verifications && d_state == State::verifying; ++round) {
        d_tracker.finish();
        verify();
        // Nothing follows to confirm the end, so the last samples stand as they are.
        d_run.tracked_from =
            std::max(std::min(d_run.tracked_from, now - d_tracker.model().order), d_run.first);
    }
    if (d_state != State::acquiring) {
        d_tracker.finish();
        announce({d_run.first, now});
    }
    if (d_state != State::locked && d_past.earliest == 0 &&
        now <= std::min(short_record, d_time.delay))
        unfold_short_record(d_buffer, d_design, now);
}

template <class T>
Index Engine<T>::locked_for() const
{
    return d_state == State::locked ? d_time.now - std::max(d_run.first, d_time.held()) : 0;
}

template <class T>
bool Engine<T>::take_over(Index size)
{
    const auto last_count = d_buffer.count(size - 1);
    d_time.now = d_due = max_order + trial_samples;
    d_past = {0, d_past.why, false};
    d_past.handed_over = true;
    acquire();
    while (d_time.now < size)
        advance(size);
    if (d_state != State::acquiring)
        d_tracker.finish();
    if (d_state != State::acquiring && d_run.constant == Constant::kept &&
        d_buffer.count(size - 1) == last_count)
        return true;
    restart(Reason::settings);
    return false;
}

/// Works the start out again, backwards from the samples that have proved themselves.
template <class T>
void Engine<T>::extend_back()
{
    const Index end = d_tracker.decided(), held = d_time.revisable();
    const bool to_rest = d_run.constant == Constant::from_rest && held <= 0;
    const Index limit = std::max({d_past.earliest, held, to_rest ? 0 : d_time.published()});
    const auto reach = d_backfill.run(d_tracker, d_time.oldest(), limit,
                                      {std::max(d_run.tracked_from, held), end});
    d_run.tracked_from = reach.trusted;
    d_run.first = std::max(std::min(reach.written, d_run.first), held);
    if (d_run.constant != Constant::from_rest)
        return;
    d_run.constant = reach.written == 0 ? Constant::known : Constant::by_mean;
    if (reach.written == 0)
        shift(d_buffer, 0, end, -d_buffer.count(0));
}

template <class T>
bool Engine<T>::glimpsed() const
{
    const double glimpse = std::min(glimpsed_cycles / d_design.problem.band.top(), longest_glimpse);
    if (d_run.constant != Constant::by_mean || d_run.first >= d_time.published())
        return true;
    // A run that has only climbed, and will soon pass the bound, may be a louder signal less a
    // ramp.
    const Index first = std::max(d_run.first, d_time.held()), last = d_tracker.decided() - 1;
    const auto climb = [&](Index from) {
        return largest(d_buffer.value(last) - d_buffer.value(from));
    };
    Extent extent;
    extent.include(d_buffer.counts_at(first), last + 1 - first, rail_count<T>);
    const bool escaping =
        climb(first) >= extent.span() - 1 &&
        climb(first) + climb(last - trial_samples) / trial_samples * glimpse > d_design.span;
    return d_time.now - d_run.first >= glimpse && !escaping;
}

/// Asks for the present run's constant to be chosen by `samples`. It replaces the runs that it has
/// been worked out over.
template <class T>
void Engine<T>::announce(Span samples)
{
    if (d_run.constant == Constant::kept || d_run.constant == Constant::from_rest)
        return;
    const Index at = std::max(d_run.first, d_time.published());
    while (!d_runs.empty() && d_runs.back().at >= at && d_runs.back().constant != Constant::none)
        d_runs.pop_back();
    samples.first = std::max(samples.first, d_time.revisable());
    if (samples.first <= samples.end)
        d_runs.push_back({at, samples, d_run.constant});
}

/// A fault of the converter, if there is one, spoils this run and those before it.
template <class T>
void Engine<T>::blame_converter()
{
    const Reason fault = d_tracker.converter_fault();
    if (fault == Reason::none)
        return;
    d_past.why = fault;
    d_past.last_run.reset();
    const Index reach = d_time.now - converter_fault_reach;
    unlock(d_buffer, std::max({d_blamed_until, d_time.oldest(), reach}), d_tracker.decided(),
           fault);
    d_blamed_until = d_tracker.decided();
}

#define INSTANTIATE(T) template class Engine<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
