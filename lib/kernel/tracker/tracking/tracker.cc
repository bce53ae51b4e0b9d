// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/tracker.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Checkpoints come at doubling intervals while the errors are steady. At the longest, a declared
/// signal's errors are measured at one checkpoint in `sparse`, which costs a hundredth of the time.
constexpr Index shortest_interval = 32, longest_interval = 4096, sparse = 4;

/// In a signal of unknown kind, a large error may be an onset, whose true error is a fold larger.
/// Gaussian errors pass 5.2 sigmas once in five million samples. Near the limit that is more than
/// any error can be, and bench/recordings.py takes 4.
double onset_sigmas(double sigma)
{
    constexpr double harmless = 0.15, large = 0.3;
    return std::max(harmless / sigma, std::clamp(large / sigma, 4.0, 5.2));
}
/// An onset may have begun to mislead the predictor so many samples before it shows.
constexpr Index onset_reach = 32;

/// With a gate of fewer sigmas, the single path would stop at one sample in eight.
constexpr double narrowest_gate = 1.5;

} // namespace

template <class T>
Tracker<T>::Tracker(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank)
    : d_buffer(buffer), d_policy(design.problem.policy), d_strict(design.strict),
      d_selector(buffer, design, bank), d_level(d_policy, d_selector.model()),
      d_search(design.beam), d_writer(buffer, design.strict), d_repair(buffer, d_writer),
      d_detectors(buffer, design)
{
}

template <class T>
void Tracker<T>::start(const Model& model, double sigma, Index first, Index at)
{
    d_selector.start(model, at);
    d_level.start(sigma, at);
    d_writer.begin();
    d_outliers.begin(at);
    d_slips.begin(at);
    d_detectors.discontinuity.begin(at);
    d_detectors.amplitude.release(first);
    d_searching = false;
    d_repair.drop();
    d_next = at;
    d_review.until = 0;
    d_onset = never;
    d_interval = shortest_interval;
    d_checkpoint = at + d_interval;
    rewind(first);
}

template <class T>
void Tracker<T>::rewind(Index first)
{
    d_first = first;
    drop_search();
    d_detectors.amplitude.restart(d_next);
}

template <class T>
void Tracker<T>::drop_search()
{
    d_clean_from = d_next = decided();
    d_searching = false;
    d_repair.drop();
    d_refused = never;
    for (Index k = d_next - model().order; k < d_next; ++k)
        if (d_buffer.mark_at(k) & patched)
            d_clean_from = k + model().order + 1;
}

/// The largest error that the single path accepts.
template <class T>
double Tracker<T>::gate() const
{
    // At the second bound, the next count but one is `beam_nats` less likely.
    const double sigma = d_level.sigma();
    return std::min(sensitivity().surprise * sigma, 0.5 - beam_nats * sigma * sigma);
}

template <class T>
void Tracker<T>::run_single_path(Index until)
{
    until = std::min({until, d_checkpoint, d_repair.due(), d_faults.steady_until(d_next)});
    if (d_searching || d_writer.owes_slip() || d_next < d_clean_from || d_next >= until ||
        d_next == d_refused)
        return;
    d_next = d_single_path.track(d_buffer, model(), std::max(gate(), d_repair.gate()),
                                 d_detectors.amplitude.corridor(), d_writer.plain(), d_next, until);
    d_refused = d_next < until ? d_next : never;
}

template <class T>
std::optional<Loss> Tracker<T>::run(Index until, Index published)
{
    d_published = published;
    while (d_next < until) {
        if (d_next >= d_checkpoint)
            if (const auto loss = checkpoint())
                return loss;
        const Index before = d_next;
        run_single_path(until);
        if (d_next == before)
            if (const auto loss = take_one(until - 1 - published))
                return loss;
    }
    return std::nullopt;
}

template <class T>
std::optional<Loss> Tracker<T>::take_one(Index delay)
{
    d_refused = never;
    if (d_searching)
        return search_one();
    // It takes the search to tell an outlier from a gap.
    if (!d_faults.expects_gap(d_next) && repair(d_next, delay)) {
        ++d_next;
        d_detectors.amplitude.reopen(d_repair.first());
        return settle_repairs();
    }
    if (d_repair.open())
        start_review(d_repair.first() + hindsight);
    return search_one();
}

template <class T>
bool Tracker<T>::repair(Index k, Index delay)
{
    const Index earliest = std::max(d_first + model().order, d_clean_from - model().order);
    const double rms = d_policy.learns ? std::sqrt(d_level.power()) : d_level.sigma();
    return d_repair.take(k, {model(), d_level.sigma(), rms, gate(), sensitivity().erasure,
                             recent_outlier(), d_detectors.amplitude.corridor(), earliest,
                             d_published, delay, d_policy.trusts_band});
}

template <class T>
std::optional<Loss> Tracker<T>::settle_repairs()
{
    bool any = false;
    while (const auto erasure = d_repair.settle(d_next)) {
        any = true;
        if (!note_erasure(*erasure, true))
            look_around(*erasure - hindsight, d_next);
    }
    return any ? judge_outliers(d_outliers.latest().first) : std::nullopt;
}

template <class T>
std::optional<Loss> Tracker<T>::checkpoint()
{
    const Span run{d_first, decided()};
    const bool skipped = d_interval == longest_interval && !d_policy.learns && !d_searching &&
                         d_next / longest_interval % sparse != 0 &&
                         !d_detectors.discontinuity.active();
    Residuals<S> latest;
    const bool measured = !skipped && latest.measure(d_buffer, model(), run.first, run.end);
    const bool heavy_tailed = !d_policy.trusts_band || d_level.spiky();
    if (const auto loss =
            d_detectors.check({run.first, run.end, d_next, d_writer.locked(), model(),
                               d_level.sigma(), heavy_tailed, measured ? &latest : nullptr}))
        return lose(*loss);

    if (d_level.sigma() > d_policy.largest_error)
        return lose(Reason::prediction_error, run.end - d_interval);
    bool steady = !measured || d_level.measure(latest, run.end, !d_searching, recent_outlier());
    const bool calm =
        !d_searching || (!d_search.bridging() && d_search.cusum() < Cusum::suspicious);
    if (calm && (d_selector.reconsider(run, d_level, recent_outlier()) ||
                 (!d_searching && d_selector.lengthen(run, d_level)))) {
        drop_search();
        steady = false;
    }
    d_interval = steady ? std::min(2 * d_interval, longest_interval) : shortest_interval;
    const Index most =
        d_detectors.discontinuity.active() ? d_detectors.discontinuity.batch : d_interval;
    d_checkpoint = d_next + std::min(d_interval, most);
    return std::nullopt;
}

template <class T>
void Tracker<T>::start_search(Index from)
{
    std::array<S, max_order> history;
    d_buffer.read(from - model().order, from, history.data());
    d_search.start(model(), history.data(), from);
    d_repair.drop();
    d_next = from;
    d_detectors.amplitude.reopen(from);
    if (!std::exchange(d_searching, true))
        d_writer.end_early_doubt();
}

template <class T>
void Tracker<T>::look_around(Index from, Index to)
{
    d_detectors.discontinuity.look_around(from - hindsight, to);
    d_checkpoint = std::min(d_checkpoint, to + d_detectors.discontinuity.reach);
}

template <class T>
void Tracker<T>::start_review(Index onset)
{
    const int order = model().order;
    const Index from = std::max({onset - hindsight, d_next - 2 * max_order, d_first + order});
    // Undecided samples are gone over again too, and may hold an erasure of their own.
    d_review = {std::min(from, decided()), d_next + order / 2 + hindsight};
    look_around(d_review.from, d_review.until);
    if (d_policy.learns) {
        d_interval = shortest_interval;
        d_checkpoint = std::min(d_checkpoint, d_next + hindsight);
    }
    start_search(d_review.from);
}

template <class T>
std::optional<Loss> Tracker<T>::search_one()
{
    if (!d_searching)
        start_search(d_next);
    const Index k = d_next;
    const Sensitivity limits = sensitivity();
    const bool reviewing = k < d_review.until;
    const S input = d_buffer.input(k);
    const bool usable = d_buffer.usable(input);
    const double erasure =
        reviewing && k >= d_review.from && d_policy.trusts_band ? limits.erasure : INFINITY;
    if (!d_search.step(usable ? input : S(NAN), d_level.sigma(), erasure))
        return lose(usable ? Reason::prediction_error : Reason::invalid_input, d_search.onset());
    ++d_next;

    const bool surprised = d_search.squared_surprise() > square(limits.surprise);
    if (d_policy.learns && d_search.squared_surprise() > square(onset_sigmas(d_level.sigma())))
        d_onset = std::min(d_onset, k);
    if (reviewing) {
        d_review.worst =
            std::max(d_review.worst, std::sqrt(d_search.squared_surprise()) * d_level.sigma());
    } else if (surprised || d_search.cusum() > Cusum::suspicious) {
        start_review(surprised ? k : d_search.onset());
        return std::nullopt;
    }
    if (d_search.cusum() > limits.alarm)
        return lose(Reason::prediction_error, d_search.onset());
    if (reviewing && (surprised || d_search.cusum() > Cusum::ordinary || d_search.bridging()))
        d_review.until = std::max(d_review.until, d_next + 2);
    d_level.observe(d_search.power(), k);

    if (const auto loss = take_decisions())
        return loss;
    d_searching = !d_search.settled() || d_search.cusum() >= Cusum::ordinary ||
                  d_next < std::max(d_review.until, d_clean_from) || d_onset != never ||
                  gate() <= narrowest_gate * d_level.sigma();
    return std::nullopt;
}

template <class T>
std::optional<Loss> Tracker<T>::take_decisions()
{
    while (d_search.ripe()) {
        const Index k = d_search.decided();
        if (!record_decision())
            return lose(Reason::slip, d_slips.onset());
        if (!d_detectors.amplitude.corridor().holds(d_buffer.count(k)))
            return lose(d_detectors.amplitude.loss(d_first, decided(), model()));
    }
    return judge_outliers(d_search.onset());
}

/// True if the sample was blatantly corrupt.
template <class T>
bool Tracker<T>::note_erasure(Index k, bool repaired)
{
    d_clean_from = k + model().order + 1;
    const bool usable = d_buffer.usable(d_buffer.input(k));
    const bool blatant =
        !usable || blatant_outlier(d_buffer.value(k) - d_buffer.input(k), d_level.sigma());
    const bool can_prop = erasures_can_prop(model(), d_level.sigma());
    if (blatant)
        d_faults.note_blatant_outlier(k);
    if (can_prop || !recent_outlier())
        d_faults.note_fault(k);
    if (usable)
        d_outliers.note(k, can_prop, repaired && blatant);
    return blatant;
}

/// `onset` is where the fault began, if the outliers are one.
template <class T>
std::optional<Loss> Tracker<T>::judge_outliers(Index onset)
{
    if (d_outliers.excessive())
        return lose(Reason::prediction_error, onset);
    if (decided() > d_onset + onset_reach) {
        const Index onset = std::exchange(d_onset, never);
        return lose({Reason::doubt, onset - onset_reach, decided(), decided()});
    }
    if (d_outliers.suspect() && decided() >= d_clean_from) {
        const auto cluster = d_outliers.take_suspect();
        return lose({Reason::doubt, cluster.first - hindsight, cluster.last + 1, cluster.last + 1});
    }
    return std::nullopt;
}

/// Decides the oldest undecided sample. False if that was one slip too many.
template <class T>
bool Tracker<T>::record_decision()
{
    const Index k = d_search.decided();
    const auto decision = d_search.decide();
    d_writer.write(k, decision, d_published);
    if (decision.verdict == Verdict::erased)
        note_erasure(k, false);
    const bool slipped = d_strict && decision.verdict == Verdict::overruled;
    return !(slipped && d_slips.repeats(k, model().fit.zeros));
}

template <class T>
void Tracker<T>::publish(Index k)
{
    if (d_searching && k >= d_search.decided()) {
        d_writer.write_early(k, d_search.peek(k), d_search.cusum());
        if (!d_detectors.amplitude.corridor().holds(d_buffer.count(k)))
            d_buffer.mark_at(k) |= unverified;
    }
    if (d_writer.take_slip() && k >= d_first && d_buffer.mark_at(k) == 0)
        d_buffer.mark_at(k) = mark(Reason::slip);
}

template <class T>
void Tracker<T>::finish()
{
    while (d_searching && d_search.decided() < d_search.next())
        record_decision();
    d_searching = false;
    if (d_repair.open() && d_repair.latest() + 1 < d_next && !repair(d_next - 1, never))
        d_writer.doubt(d_repair.latest() + 1, d_next);
    d_repair.drop();
}

/// Ends the run. A loss that the errors showed gets margins for how late they may have shown it.
template <class T>
Loss Tracker<T>::lose(Loss loss)
{
    finish();
    loss.trusted_until = std::min(loss.trusted_until, d_onset - onset_reach);
    if (loss.reason != Reason::prediction_error && loss.reason != Reason::slip &&
        loss.reason != Reason::invalid_input)
        return loss;
    d_faults.note_fault(d_next);

    if (loss.reason == Reason::invalid_input) {
        // A dropout casts no doubt on the samples before it, unless they were erased too.
        Index first = d_next;
        while (first > loss.onset && !d_buffer.usable(d_buffer.input(first - 1)))
            --first;
        if (first <= loss.onset + hindsight)
            return {loss.reason, first, first, d_next + 1};
    }
    d_detectors.discontinuity.expect_gaps(d_next);
    d_outliers.note_loss();
    d_faults.note_gap(d_next);
    const double worst = d_next < d_review.until + hindsight ? d_review.worst : 0;
    const bool prompt = worst > blatant_sigmas * d_level.sigma();
    const Index before = fault_margin(model()) + wrong_path_length(d_level.sigma()) +
                         (prompt ? 0 : echo_delay(model()));
    if (loss.reason == Reason::prediction_error && d_detectors.amplitude.enforced() &&
        d_policy.trusts_band)
        d_level.note_loss(worst, d_next);
    return {loss.reason, std::min(loss.onset - before, loss.trusted_until), loss.onset,
            loss.onset + fault_margin(model())};
}

#define INSTANTIATE(T) template class Tracker<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
