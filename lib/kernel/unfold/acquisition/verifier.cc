// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/acquisition/verifier.h"

#include "kernel/unfold/acquisition/differences.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Nats by which the run must be likelier under the model than as uniform noise. Noise gets that
/// far, along any path, in one attempt of e^40.
constexpr double proof = 40;

/// Nothing earlier backs a blind run, so its rms errors, in fold steps, must stay below this.
constexpr double blind_sigma = 0.155;

/// A run is given up if its errors pass the model's limit by this factor.
constexpr double leeway = 1.13;

/// With `adapt`, a ghost in the band is taken to be absent unless the signal stays below this
/// share of max_amplitude, in which case an erased tone could well be the rest.
constexpr double explained_share = 1.0 / 16;

/// The highest degree of polynomial that a predictor's short window can mistake for signal.
constexpr int trend_degree = 3;

} // namespace

template <class T>
Verifier<T>::Verifier(const Buffer<T>& buffer, const Design& design)
    : d_buffer(buffer), d_design(design), d_erased_tones(design.problem),
      d_headroom(design.ambiguity)
{
}

template <class T>
void Verifier<T>::begin(Index first, Anchor anchor)
{
    d_first = d_surveyed = d_examined_from = first;
    d_anchor = anchor;
    d_ghostless = d_haunted = d_proven = false;
    d_headroom = Headroom<S>(d_design.ambiguity);
}

template <class T>
Index Verifier<T>::due(Index now) const
{
    const Index wait = std::max<Index>((now - d_first) / 2, trial_samples);
    return now + std::min<Index>(wait, d_design.history() / 2);
}

template <class T>
bool Verifier<T>::likely(const Model& model, Index from, int count, Outcome& verdict) const
{
    const int skipped = std::max(model.order, count - tone_window);
    double power = 1e-12;
    int used = 0, patches = 0;
    for (int i = skipped; i < count; ++i) {
        if (d_buffer.mark_at(from + i) & patched) {
            ++patches;
        } else {
            power += square(d_x[i] - model.predict(&d_x[i])) / rail_count<T>;
            ++used;
        }
    }
    if (used < trial_samples)
        return false;
    const double sigma = std::sqrt(power / used);
    const double limit = anchored() ? model.max_sigma() : std::min(model.max_sigma(), blind_sigma);
    if (sigma > leeway * limit)
        verdict = Outcome::unlikely;
    const double each = -rail_count<T> * std::log(sigma * std::sqrt(2 * pi * std::exp(1.0)));
    return sigma <= limit && used * std::min(each, 2.0) - 4 * patches >= proof;
}

template <class T>
bool Verifier<T>::correct(const Model& model, int count, Index end)
{
    bool changed = false;
    // A slope that continues an earlier run is overruled only once the samples prove it wrong.
    if (d_design.look > 0 &&
        (!anchored() || (d_anchor == Anchor::ghosts && count >= d_design.look)))
        changed = remove_trend(d_x.data(), count, std::max(model.fit.zeros - 1, trend_degree));
    if (d_ghostless && !changed)
        return false;
    if (!d_ghostless && !excused())
        d_examined_from = end - std::min(count, tone_window);
    const ToneVerdict haunting = d_erased_tones.remove(d_x.data(), count, model, anchored());
    // A ghost that grows passes for a steady one at first, and for none once that is taken out.
    d_ghostless = haunting == ToneVerdict::absent && !d_haunted;
    d_haunted =
        haunting == ToneVerdict::removed || (d_haunted && haunting == ToneVerdict::undecided);
    return changed || haunting == ToneVerdict::removed;
}

// Where the band holds a ghost, no look would prove its absence; the samples before have to.
template <class T>
bool Verifier<T>::excused() const
{
    return d_anchor == Anchor::ghosts_and_slope || (anchored() && d_design.ambiguity);
}

template <class T>
bool Verifier<T>::slope_decided(int count) const
{
    // `look` suffices for any slope up to a half; the nearer to zero it is, the sooner.
    return d_anchor == Anchor::ghosts_and_slope || d_design.look == 0 ||
           2 * count * (1 - trend(d_x.data(), count)) > d_design.look;
}

template <class T>
bool Verifier<T>::excludes_ghosts(Index end)
{
    if (d_design.problem.one_bit)
        return false;
    if (!d_design.ambiguity || anchored())
        return true;
    for (; d_surveyed < end; ++d_surveyed)
        if (!(d_buffer.mark_at(d_surveyed) & (patched | reason_bits)))
            d_headroom.include(d_surveyed, d_buffer.value(d_surveyed));
    const Problem& p = d_design.problem;
    if (p.adapt)
        return d_headroom.swept() >= 2 * p.amplitude * explained_share;
    const double room = 2 * (p.amplitude + p.noise.uniform + 4 * p.noise.gaussian);
    return d_headroom.filled() + d_design.ambiguity.span > room && d_headroom.swept() <= room;
}

template <class T>
typename Verifier<T>::Outcome Verifier<T>::examine(const Model& model, Index end)
{
    if (!d_proven) {
        const Index from = std::max(d_first, end - d_design.history());
        const int count = static_cast<int>(end - from);
        d_x.resize(count);
        d_buffer.read(from, end, d_x.data());
        if (count < model.order + trial_samples)
            return Outcome::pending;
        if (correct(model, count, end)) {
            for (int i = 0; i < count; ++i)
                d_buffer.write(from + i, d_x[i], d_buffer.mark_at(from + i));
            d_first = d_surveyed = from;
            d_anchor = Anchor::none;

            return Outcome::corrected;
        }
        Outcome verdict = Outcome::pending;
        if (!likely(model, from, count, verdict))
            return verdict;

        Extent extent;
        extent.include(d_buffer.counts_at(from), count, rail_count<T>);
        const bool decided = slope_decided(count);
        // A ghost may be what passes the bound, and a longer look may yet take it out.
        const bool hope = !d_ghostless && count < tone_window / 4;
        if (decided && extent.span() > d_design.span)
            return hope ? Outcome::pending : Outcome::oversized;
        if (!d_ghostless && !excused()) {
            const bool stuck = end - d_first > 4 * d_design.history() && !d_design.ambiguity;
            return stuck ? Outcome::unlikely : Outcome::pending;
        }
        if (!decided)
            return Outcome::sound;
        d_proven = true;
        d_surveyed = from;
    }
    return excludes_ghosts(end) ? Outcome::passed : Outcome::ambiguous;
}

#define INSTANTIATE(T) template class Verifier<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
