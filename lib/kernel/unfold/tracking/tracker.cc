// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/tracking/tracker.h"

#include "kernel/unfold/tracking/predict.h"
#include "kernel/unfold/tracking/running_sums.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

struct Bars {
    double surprise; ///< An error of this many sigmas calls for a second look.
    double erasure;  ///< Nats that a corrupt sample costs.
    double alarm;    ///< Nats of strain at which the path is given up.
};

// A bar of n nats is passed by chance less than once in e^n samples.
constexpr Bars usual{4.6, 19, 22}, lowered{3.8, 11, 13};
constexpr Index wary_for = 1 << 16;

/// An error of this many sigmas is the fault itself, and no late echo of it.
constexpr double blatant_sigmas = 16;

/// Strain that calls for a second look, and strain under which the errors count as ordinary.
constexpr double uneasy = 8, calm = 1;

/// A corrupt value that happens to lie near its prediction shows within this many samples.
constexpr int hindsight = 6;

/// A sample that must leave before it is decided counts as locked with this many nats in hand.
constexpr double early_certainty = 5;

/// With `adapt`, an error of this many fold steps may be a spike that has misled the predictor.
constexpr double spike = 0.3;

constexpr int shortest_interval = 32, longest_interval = 4096;

/// Samples on each side of a fault's apparent onset that are not trusted. The larger the ordinary
/// errors, the longer a wrong path can pass for the right one.
Index guard(const Model& model, double sigma)
{
    return 6 + model.order / 4 + static_cast<Index>(400 * std::pow(sigma / 0.18, 5));
}

/// Near the limit a lost path strains without end, while a quantizer's fits and starts pass.
double patience(double sigma) { return 1 + 1.5 * std::clamp((sigma - 0.09) / 0.04, 0.0, 1.0); }

} // namespace

template <class T>
Tracker<T>::Tracker(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank)
    : d_buffer(buffer), d_design(design), d_tuner(buffer, design, bank),
      d_search(design.beam, design.problem.adapt ? 1 : 4),
      d_discontinuities(buffer, design.longest), d_outliers(bool(design.ambiguity))
{
}

template <class T>
void Tracker<T>::start(const Model& model, double sigma, Index first, Index at)
{
    d_tuner.start(model, sigma, at);
    d_standing = unverified;
    d_careful = d_bounded = d_unreported_slip = false;
    d_next = at;
    d_doubt_until = d_alert_until = 0;
    d_outliers.begin(at);
    d_discontinuities.begin(at);
    d_last_slip = at - 2 * max_order;
    d_interval = shortest_interval;
    d_checkpoint = at + d_interval;
    rewind(first);
}

template <class T>
void Tracker<T>::rewind(Index first)
{
    d_next = decided();
    d_careful = false;
    d_first = first;
    d_clean_from = d_next;
    for (Index k = d_next - d_tuner.model().order; k < d_next; ++k)
        if (d_buffer.mark_at(k) & patched)
            d_clean_from = k + d_tuner.model().order + 1;
    d_extent = {};
    d_checked = d_next - 1;
    bound_corridor();
}

template <class T>
void Tracker<T>::confirm(bool bounded)
{
    d_tuner.allow_learning();
    if (bounded && !d_bounded) {
        d_bounded = true;
        bound_corridor();
    }
}

template <class T>
void Tracker<T>::expect_faults_like(const Tracker& other)
{
    d_wary_until = other.wary() ? d_next + wary_for : 0;
    d_discontinuities.expect_gaps_like(other.d_discontinuities, d_next);
    d_tuner.expect_roughness_like(other.d_tuner);
    d_outliers = other.d_outliers;
    d_outliers.begin(d_next);
}

template <class T>
void Tracker<T>::be_wary(Index from)
{
    // A signal that needs learning has surprises of its own.
    d_wary_until = d_tuner.restless() ? 0 : from + wary_for;
}

template <class T>
void Tracker<T>::bound_corridor()
{
    if (d_bounded) {
        d_extent.include(d_buffer.counts_at(d_checked), decided() - d_checked, rail_count<T>);
        d_checked = decided();
    } else {
        d_checked = decided() - 1;
    }
    for (int r = 0; r < rail_count<T>; ++r) {
        const double low = d_bounded ? d_extent.high[r] - d_design.span : -max_count;
        const double high = d_bounded ? d_extent.low[r] + d_design.span : max_count;
        d_corridor.low[r] = static_cast<std::int32_t>(std::max(low, -max_count));
        d_corridor.high[r] = static_cast<std::int32_t>(std::min(high, max_count));
    }
}

template <class T>
double Tracker<T>::surprising() const
{
    return (wary() ? lowered : usual).surprise;
}

template <class T>
double Tracker<T>::gate() const
{
    // At the second bound, the next count but one is `beam_nats` less likely.
    const double sigma = d_tuner.sigma();
    const double gate = std::min(surprising() * sigma, 0.5 - beam_nats * sigma * sigma);
    return d_design.problem.adapt ? std::min(gate, spike) : gate;
}

template <class T>
void Tracker<T>::glide(Index until)
{
    until = std::min(until, wary() ? std::min(d_checkpoint, d_wary_until) : d_checkpoint);
    if (d_careful || d_unreported_slip || d_next < d_clean_from || d_next >= until)
        return;
    const Model& model = d_tuner.model();
    // The shortcut rounds more coarsely, so it leaves close calls to the predictor.
    const double most = gate(), short_most = model.binomial ? most : 0.98 * most;
    Index stop = d_next;
    if (model.binomial || (model.shortcut && d_next >= d_shortcut_from))
        stop = track_by_differences(d_buffer, model, short_most, d_corridor, stop, until);
    if (!model.binomial && stop < until) {
        // Differences that give up where the predictor does not are no shortcut, for a while.
        const Index gave_up = stop;
        stop = track_by_prediction(d_buffer, model, most, d_corridor, stop, until);
        if (stop > gave_up && gave_up >= d_shortcut_from)
            d_shortcut_from = stop + longest_interval;
    }
    std::fill_n(&d_buffer.mark_at(d_next), stop - d_next, d_standing);
    d_next = stop;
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
        glide(until);
        if (d_next == before)
            if (const auto loss = step())
                return loss;
    }
    return std::nullopt;
}

template <class T>
std::optional<Loss> Tracker<T>::checkpoint()
{
    bound_corridor();
    if (d_extent.span() > d_design.span)
        return overstep();
    if (const auto loss = look_for_seams())
        return loss;
    // Errors that have long been steady are measured only at every fourth checkpoint.
    const bool skip = d_interval == longest_interval && !d_design.problem.adapt &&
                      d_next / longest_interval % 4 != 0 && !d_discontinuities.seeking() &&
                      !d_careful;
    bool steady = skip || d_tuner.measure(d_first, decided(), !d_careful);
    if (d_standing == 0 && d_tuner.threshold_off()) {
        finish();
        return Loss{Reason::threshold, d_next - 4 * longest_interval, d_next, d_next};
    }
    if ((!d_careful || (!d_search.bridging() && d_search.strain() < uneasy)) &&
        (d_tuner.reconsider(d_first, decided()) ||
         (!d_careful && d_tuner.resize(d_first, d_next)))) {
        const Extent extent = d_extent;
        rewind(d_first);
        d_extent = extent;
        bound_corridor();
        steady = false;
    }
    d_interval = steady ? std::min(2 * d_interval, longest_interval) : shortest_interval;
    d_checkpoint =
        d_next + std::min(d_interval, d_discontinuities.seeking() ? DiscontinuityDetector<T>::batch
                                                                  : d_interval);
    return std::nullopt;
}

template <class T>
std::optional<Loss> Tracker<T>::look_for_seams()
{
    const Problem& problem = d_design.problem;
    // Heavy-tailed errors would pass for seams.
    if (d_tuner.restless() || d_outliers.habitual() || d_tuner.rough())
        d_discontinuities.skip(decided());
    if (d_tuner.relaxed())
        return std::nullopt;
    // A slow signal climbs the quantizer's steps one at a time, and none of them is a seam.
    const double declared = std::min(d_design.longest.expected, d_tuner.sigma());
    const double floor =
        std::max(problem.noise_known ? declared : d_tuner.sigma(), 1.2 * problem.noise.uniform);
    if (const auto seam = d_discontinuities.find(d_first, decided(), floor, d_tuner.sigma()))
        return lose(Reason::prediction_error, *seam);
    return std::nullopt;
}

template <class T>
void Tracker<T>::take_care(Index from)
{
    const Model& model = d_tuner.model();
    std::array<S, max_order> history;
    d_buffer.read(from - model.order, from, history.data());
    d_search.start(model, history.data(), from);
    d_next = from;
    d_checked = std::min(d_checked, from - 1);
    d_shaken &= d_careful;
    d_careful = true;
}

template <class T>
void Tracker<T>::raise_alert(Index from)
{
    const int order = d_tuner.model().order;
    d_alert_until = d_next + order / 2 + hindsight;
    d_worst = 0;
    // Undecided samples are gone over again too, and may hold an erasure of their own.
    d_alert_from =
        std::min(std::max({from - hindsight, d_next - 2 * max_order, d_first + order}), decided());
    d_discontinuities.look_around(d_alert_from - hindsight, d_alert_until);
    d_checkpoint = std::min(d_checkpoint, d_alert_until + DiscontinuityDetector<T>::reach);
    if (d_design.problem.adapt) {
        d_interval = shortest_interval;
        d_checkpoint = std::min(d_checkpoint, d_next + hindsight);
    }
    take_care(d_alert_from);
}

template <class T>
std::optional<Loss> Tracker<T>::step()
{
    if (!d_careful)
        take_care(d_next);
    const Index k = d_next;
    const Bars& bars = wary() ? lowered : usual;
    const bool alert = k < d_alert_until;
    const S input = d_buffer.input(k);
    const bool usable = d_buffer.usable(input);
    const double erasure = alert && k >= d_alert_from ? bars.erasure : INFINITY;
    if (!d_search.step(usable ? input : S(NAN), d_tuner.sigma(), erasure))
        return lose(usable ? Reason::prediction_error : Reason::invalid_input, d_search.onset());
    ++d_next;

    if (alert)
        d_worst = std::max(d_worst, d_search.surprise() * d_tuner.sigma());
    const bool surprised = d_search.surprise() > bars.surprise;
    if (!alert && (surprised || d_search.strain() > uneasy)) {
        raise_alert(surprised ? k : d_search.onset());
        return std::nullopt;
    }
    if (d_search.strain() > bars.alarm * patience(d_tuner.sigma()))
        return lose(Reason::prediction_error, d_search.onset());
    if (alert && (surprised || d_search.strain() > calm || d_search.bridging()))
        d_alert_until = std::max(d_alert_until, d_next + 2);
    d_tuner.observe(d_search.power(), k);

    while (d_search.ripe()) {
        const Index at = d_search.decided();
        if (!record(d_search.decide(), at))
            return lose(Reason::slip, d_last_slip);
        if (d_design.problem.adapt && misled(at))
            return lose(Reason::prediction_error, std::min(at, d_search.onset()));
        if (!d_corridor.holds(d_buffer.count(at)))
            return overstep();
    }
    if (d_outliers.excessive())
        return lose(Reason::prediction_error, d_search.onset());
    if (d_outliers.suspect() && d_search.decided() >= d_clean_from) {
        const auto [first, last, size] = d_outliers.take_suspect();
        finish();
        return Loss{Reason::doubt, first - hindsight, last + 1, last + 1, size};
    }
    if (d_search.settled() && d_search.strain() < calm && d_next >= d_alert_until &&
        d_next >= d_clean_from && gate() > 1.5 * d_tuner.sigma())
        d_careful = false;
    return std::nullopt;
}

template <class T>
Mark Tracker<T>::status(Verdict verdict, bool doubtful) const
{
    if (verdict == Verdict::erased)
        return d_standing | repaired_mark;
    if (verdict == Verdict::overruled && d_design.strict)
        return d_standing | mark(Reason::slip);
    return d_standing | mark(doubtful ? Reason::doubt : Reason::none);
}

template <class T>
bool Tracker<T>::record(const typename Search<S>::Decision& decision, Index k)
{
    if (decision.margin < certainty)
        d_doubt_until = std::max(d_doubt_until, decision.disputed_until + 1);
    const bool slipped = d_design.strict && decision.verdict == Verdict::overruled;
    const bool erased = decision.verdict == Verdict::erased;
    if (erased) {
        d_clean_from = k + d_tuner.model().order + 1;
        be_wary(k);
        if (d_buffer.usable(d_buffer.input(k)))
            d_outliers.note(k);
    }
    const bool gone = k < d_published && d_buffer.mark_at(k) == 0;
    const S was = gone ? d_buffer.count(k) : S(0);
    d_buffer.write(k, decision.value, status(decision.verdict, k < d_doubt_until));
    d_unreported_slip |= gone && (erased || was != d_buffer.count(k));

    // One slip is put right. Several in a row mean that the method cannot follow this signal.
    if (!slipped || k <= d_last_slip)
        return true;
    const bool repeated = k - d_last_slip > d_tuner.model().fit.zeros && k - d_last_slip < 24;
    d_last_slip = repeated ? d_last_slip : k;
    return !repeated;
}

// On a slow signal with spikes, such as an ECG, a predictor can overshoot by more than a fold
// where plain unwrapping is right. Parting with it takes a good prediction or a lone outlier.
template <class T>
bool Tracker<T>::misled(Index k) const
{
    const Model& model = d_tuner.model();
    if (unwraps(d_buffer, k - 1, k + 1) ||
        !unwraps(d_buffer, std::max(d_first, k - 4 * max_order), k))
        return false;
    if (d_tuner.rough() || k < d_clean_from)
        return true;
    std::array<S, max_order + 1> x;
    d_buffer.read(k - model.order, k + 1, x.data());
    return largest(x[model.order] - model.predict(&x[model.order])) > spike;
}

template <class T>
void Tracker<T>::publish(Index k)
{
    if (d_careful && k >= d_search.decided()) {
        const auto word = d_search.peek(k);
        // Once shaken, trust returns only with the full margin.
        const double wanted = d_shaken ? certainty : early_certainty;
        d_shaken =
            wanted > word.margin || d_search.strain() > (d_shaken ? calm : 0.8 * usual.alarm);
        d_buffer.write(k, word.value, status(word.verdict, d_shaken || k < d_doubt_until));
        if (!d_corridor.holds(d_buffer.count(k)))
            d_buffer.mark_at(k) |= unverified;
    }
    if (d_unreported_slip && k >= d_first && d_buffer.mark_at(k) == 0)
        d_buffer.mark_at(k) = mark(Reason::slip);
    d_unreported_slip = false;
}

template <class T>
void Tracker<T>::finish()
{
    while (d_careful && d_search.decided() < d_search.next()) {
        const Index at = d_search.decided();
        record(d_search.decide(), at);
    }
    d_careful = false;
}

template <class T>
Loss Tracker<T>::lose(Reason reason, Index onset)
{
    finish();
    be_wary(d_next);

    if (reason == Reason::invalid_input) {
        // A dropout casts no doubt on the samples before it, unless they were erased too.
        Index first = d_next;
        while (first > onset && !d_buffer.usable(d_buffer.input(first - 1)))
            --first;
        if (first <= onset + hindsight)
            return {reason, first, first, d_next + 1};
    }
    d_discontinuities.expect_gaps(d_next);
    onset = d_outliers.blame(onset, d_tuner.model().order);
    // A gap that nearly fits shows only as it moves through the predictor.
    const double worst = d_next < d_alert_until + hindsight ? d_worst : 0;
    const bool blatant = worst > blatant_sigmas * d_tuner.sigma();
    const int lag = d_tuner.restless() || blatant ? 0 : std::max(d_tuner.model().order, 32) * 3 / 4;
    const Index margin = guard(d_tuner.model(), d_tuner.sigma()) + lag;
    if (reason == Reason::prediction_error && d_bounded)
        d_tuner.note_loss(std::max(worst, 5 * d_tuner.sigma()), d_next);
    return {reason, onset - margin, onset, onset + guard(d_tuner.model(), 0)};
}

// The bound is passed long after an unnoticed ramp began. A short run may have held one all along.
template <class T>
Loss Tracker<T>::overstep()
{
    const Index at = decided();
    finish();
    const auto climb = static_cast<Index>(2 * d_design.span) + guard(d_tuner.model(), 0);
    const bool young = at - d_first < 2 * d_design.look + 512;
    return {Reason::amplitude,
            young ? d_first : d_outliers.blame(at - climb, d_tuner.model().order), at, at};
}

#define INSTANTIATE(T) template class Tracker<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
