// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/verifier.h"

#include "kernel/tracker/acquisition/differences.h"
#include "kernel/tracker/monitors/clipping.h"
#include "kernel/tracker/monitors/coarse_steps.h"
#include "kernel/tracker/monitors/likelihood.h"
#include "kernel/tracker/monitors/periodic_folds.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Nothing earlier backs a blind run, so its rms errors, in fold steps, must stay below this. On
/// bench/trust.py, wrong blind runs get down to just above it.
constexpr double blind_sigma = 0.155;

/// A run is given up if its errors pass the limit by this factor: a standard error of 32 samples.
constexpr double leeway = 1.13;

/// So many samples give the rms error to a twentieth.
constexpr int latest_judged = 256;

/// The highest degree of polynomial that a predictor's short window can mistake for signal.
constexpr int trend_degree = 3;

/// A run on which erased tones are still undecided after so many windows is given up.
constexpr int most_windows = 4;
/// So is one that needs more corrections in a row. On bench/trust.py, right runs need up to four.
constexpr int most_corrections = 5;

} // namespace

template <class S>
bool slope_is_known(const S* x, int count, const Design& design)
{
    if (!design.problem.amplitude_known)
        return slope_is_settled(x, count);
    // `slope_samples` suffice for any slope up to a half; the nearer to zero it is, the sooner.
    return design.slope_samples == 0 || 2 * count * (1 - trend(x, count)) > design.slope_samples;
}

template bool slope_is_known(const double*, int, const Design&);
template bool slope_is_known(const Complex*, int, const Design&);

template <class T>
Verifier<T>::Verifier(const Buffer<T>& buffer, const Design& design)
    : d_buffer(buffer), d_design(design), d_erased_tones(design), d_headroom(design.ambiguity)
{
}

template <class T>
void Verifier<T>::begin(Index first, Anchor anchor)
{
    d_first = d_headroom_until = first;
    d_anchor = anchor;
    d_tone_free = d_proven = false;
    d_tones_known = anchor == Anchor::tones_and_slope;
    d_corrections = 0;
    d_headroom = Headroom<S>(d_design.ambiguity);
}

// Under a learned spectrum, the check would take a carrier at a fraction of the rate for folds.
template <class T>
void Verifier<T>::reopen(Index first, bool anchored)
{
    const bool tones_known = d_tones_known && d_design.problem.policy.learns;
    begin(first, anchored ? Anchor::tones : Anchor::none);
    d_tone_free = d_tones_known = tones_known;
}

template <class T>
Index Verifier<T>::due(Index now) const
{
    const Index wait = std::max<Index>((now - d_first) / 2, trial_samples);
    return now + std::min<Index>(wait, d_design.history() / 2);
}

template <class T>
Outcome Verifier<T>::examine(const Model& model, Index end, bool own_slope)
{
    d_own_slope = own_slope;
    if (!d_proven)
        if (const Outcome outcome = prove(model, end); outcome != Outcome::passed)
            return outcome;
    d_proven = true;
    return unambiguous(end) ? Outcome::passed : Outcome::ambiguous;
}

template <class T>
Outcome Verifier<T>::prove(const Model& model, Index end)
{
    const Index from = std::max(d_first, end - d_design.history());
    d_x.resize(end - from);
    d_buffer.read(from, end, d_x.data());
    if (count() < model.order + trial_samples || pinned(d_x.data(), count(), d_design.problem))
        return Outcome::pending;
    if (d_design.problem.policy.learns && has_coarse_steps(d_x.data(), count(), d_design.problem))
        return Outcome::pending;
    d_headroom_until = from;
    const bool corrected = correct(model);
    d_corrections = corrected ? d_corrections + 1 : 0;
    if (d_corrections > most_corrections)
        return Outcome::unlikely;
    if (corrected) {
        for (Index k = from; k < end; ++k)
            d_buffer.write(k, d_x[k - from], d_buffer.mark_at(k));
        d_first = from;
        d_anchor = Anchor::none;
        return Outcome::corrected;
    }
    if (const Outcome outcome = judge_errors(model, from); outcome != Outcome::passed)
        return outcome;

    Extent extent;
    extent.include(d_buffer.counts_at(from), count(), rail_count<T>);
    const bool decided = slope_decided();
    if (decided && extent.span() > d_design.span)
        return Outcome::oversized;
    if (!d_tone_free && !tones_excused()) {
        const bool stuck = end - d_first > most_windows * d_design.history() && !d_design.ambiguity;
        const Outcome open =
            d_design.problem.policy.learns ? Outcome::slope_open : Outcome::pending;
        return stuck ? Outcome::unlikely : open;
    }
    return decided ? Outcome::passed : Outcome::slope_open;
}

/// Takes ramps and erased tones out of d_x. True if there were any.
template <class T>
bool Verifier<T>::correct(const Model& model)
{
    // A slope that continues an earlier run is overruled only once the samples prove it wrong.
    const bool slope_free =
        !anchored() || (d_anchor == Anchor::tones && count() >= d_design.slope_samples);
    const bool ramp =
        d_design.slope_samples > 0 && slope_free && !d_own_slope &&
        remove_trend(d_x.data(), count(), std::max(model.fit.zeros - 1, trend_degree));
    if (d_tone_free && !ramp)
        return false;
    const ToneVerdict verdict =
        d_design.problem.policy.learns
            ? remove_periodic_folds(d_x.data(), count(), d_design.problem, anchored(), d_operations)
            : d_erased_tones.remove(d_x.data(), count(), model, anchored());
    d_tone_free = verdict == ToneVerdict::absent;
    return ramp || verdict == ToneVerdict::removed;
}

template <class T>
Outcome Verifier<T>::judge_errors(const Model& model, Index from)
{
    // A learned model is only meant for the latest samples.
    const int judged = d_design.problem.policy.learns ? latest_judged : tone_window;
    double power = 1e-12;
    int used = 0;
    std::array<float, tone_window> sizes;
    const int first = std::max(model.order, count() - judged);
    Scratch<S, tone_window> errors;
    model.errors(d_x.data() + first, d_x.data() + count(), errors.data());
    for (int i = first; i < count(); ++i) {
        if (!(d_buffer.mark_at(from + i) & patched)) {
            power += square(errors[i - first]) / rail_count<T>;
            sizes[used++] = std::abs(std::real(errors[i - first]));
        }
    }
    if (used < trial_samples)
        return Outcome::pending;
    std::nth_element(&sizes[0], &sizes[used / 2], &sizes[0] + used);
    d_usual_error = sizes[used / 2] / 0.6745;
    const double sigma = std::sqrt(power / used);
    const double limit = std::min({model.max_sigma(), d_design.problem.policy.largest_error,
                                   anchored() ? INFINITY : blind_sigma});
    if (sigma > leeway * limit)
        return Outcome::unlikely;
    return sigma <= limit && signal_nats(sigma, rail_count<T>, used) >= proof_nats
               ? Outcome::passed
               : Outcome::pending;
}

// Where the band holds an erased tone, no look would prove its absence; the samples before have to.
template <class T>
bool Verifier<T>::tones_excused() const
{
    return d_anchor == Anchor::tones_and_slope ||
           (anchored() && (d_design.ambiguity || !d_design.problem.policy.trusts_band));
}

template <class T>
bool Verifier<T>::slope_decided() const
{
    if (d_anchor == Anchor::tones_and_slope)
        return true;
    if (!d_own_slope)
        return slope_is_known(d_x.data(), count(), d_design);
    // It must still prove steady, or it may yet turn back.
    std::vector<S> level = d_x;
    remove_trend(level.data(), count(), 1);
    return slope_is_known(level.data(), count(), d_design);
}

template <class T>
bool Verifier<T>::unambiguous(Index end)
{
    if (d_design.problem.one_bit)
        return false;
    // With no band or no bound, the unfolding that has no periodic whole folds is the signal.
    if (!d_design.ambiguity || anchored() || !d_design.problem.complete())
        return true;
    for (; d_headroom_until < end; ++d_headroom_until)
        if (!(d_buffer.mark_at(d_headroom_until) & (patched | reason_bits)))
            d_headroom.include(d_headroom_until, d_buffer.value(d_headroom_until));
    return d_headroom.excludes_tones(d_design.problem);
}

#define INSTANTIATE(T) template class Verifier<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
