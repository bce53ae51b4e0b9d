// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/probation.h"

#include "kernel/unfold/differences.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Nats by which the run must be likelier under the model than as uniform noise. Noise gets that
/// far, along any path, in one attempt of e^40.
constexpr double proof = 40;

/// A run with larger rms errors, in fold steps, is given up. At 0.242 it proves nothing.
constexpr double hopeless_sigma = 0.215;

/// With `adapt`, a ghost in the band is taken to be absent unless the signal stays below this
/// share of max_amplitude, in which case an erased tone could well be the rest.
constexpr double explained_share = 1.0 / 16;

/// The highest degree of polynomial that a predictor's short window can mistake for signal.
constexpr int trend_degree = 3;

} // namespace

template <class T>
Probation<T>::Probation(const Tape<T>& tape, const Design& design)
    : d_tape(tape), d_design(design), d_headroom(design.ambiguity)
{
}

template <class T>
void Probation<T>::begin(Index first, bool anchored)
{
    d_first = d_surveyed = first;
    d_anchored = anchored;
    d_ghostless = d_proven = false;
    d_headroom = Headroom<S>(d_design.ambiguity);
}

template <class T>
Index Probation<T>::due(Index now) const
{
    const Index wait = std::max<Index>((now - d_first) / 2, audition);
    return now + std::min<Index>(wait, d_design.history() / 2);
}

template <class T>
bool Probation<T>::likely(const Model& model, Index from, int count, Outcome& verdict) const
{
    const int skipped = std::max(model.order, count - ghost_window);
    double power = 1e-12;
    int used = 0, patches = 0;
    for (int i = skipped; i < count; ++i) {
        if (d_tape.mark_at(from + i) & patched) {
            ++patches;
        } else {
            power += square(d_x[i] - model.predict(&d_x[i])) / rail_count<T>;
            ++used;
        }
    }
    if (used < audition)
        return false;
    const double sigma = std::sqrt(power / used);
    if (sigma > hopeless_sigma)
        verdict = Outcome::unlikely;
    const double each = -rail_count<T> * std::log(sigma * std::sqrt(2 * pi * std::exp(1.0)));
    return sigma <= hopeless_sigma && used * std::min(each, 2.0) - 4 * patches >= proof;
}

template <class T>
bool Probation<T>::correct(const Model& model, double sigma, int count)
{
    bool changed = false;
    if (d_design.look > 0 && !d_anchored)
        changed = remove_trend(d_x.data(), count, std::max(model.fit.zeros - 1, trend_degree));
    if (d_ghostless && !changed)
        return false;
    // Only the latest window is examined, but a ghost is periodic and is taken out of all.
    const int older = std::max(count - ghost_window, 0);
    std::array<S, ghost_cycle> before{};
    const int cycle = std::min(count - older, ghost_cycle);
    std::copy_n(&d_x[older], cycle, before.begin());
    const Haunting haunting =
        remove_ghosts(&d_x[older], count - older, model, d_design.problem.band, sigma, d_anchored ? proof : 1);
    for (int i = 0; i < older && haunting == Haunting::removed; ++i) {
        const int phase = ghost_cycle - 1 - (older - 1 - i) % ghost_cycle;
        d_x[i] += nearest(d_x[older + phase] - before[phase]);
    }
    d_ghostless = haunting == Haunting::absent;
    return changed || haunting == Haunting::removed;
}

template <class T>
bool Probation<T>::slope_decided(int count) const
{
    // `look` suffices for any slope up to a half; the nearer to zero it is, the sooner.
    return d_anchored || 2 * count * (1 - trend(d_x.data(), count)) > d_design.look;
}

template <class T>
bool Probation<T>::excludes_ghosts(Index end)
{
    if (!d_design.ambiguity || d_anchored)
        return true;
    for (; d_surveyed < end; ++d_surveyed)
        if (!(d_tape.mark_at(d_surveyed) & (patched | reason_bits)))
            d_headroom.include(d_surveyed, d_tape.value(d_surveyed));
    const Problem& p = d_design.problem;
    if (p.adapt)
        return d_headroom.swept() >= 2 * p.amplitude * explained_share;
    const double room = 2 * (p.amplitude + p.noise.uniform + 4 * p.noise.gaussian);
    return d_headroom.filled() + d_design.ambiguity.span > room && d_headroom.swept() <= room;
}

template <class T>
typename Probation<T>::Outcome Probation<T>::examine(const Model& model, double sigma, Index end)
{
    if (!d_proven) {
        const Index from = std::max(d_first, end - d_design.history());
        const int count = static_cast<int>(end - from);
        d_x.resize(count);
        d_tape.read(from, end, d_x.data());
        if (count < model.order + audition)
            return Outcome::pending;
        if (correct(model, sigma, count)) {
            for (int i = 0; i < count; ++i)
                d_tape.write(from + i, d_x[i], d_tape.mark_at(from + i));
            const bool ghostless = d_ghostless;
            begin(from, false);
            d_ghostless = ghostless;
            
            return Outcome::corrected;
        }
        Outcome verdict = Outcome::pending;
        if (!likely(model, from, count, verdict))
            return verdict;

        Extent extent;
        extent.include(d_tape.counts_at(from), count, rail_count<T>);
        const bool decided = slope_decided(count);
        if (decided && extent.span() > d_design.span)
            return Outcome::oversized;
        if (!d_ghostless && !d_anchored) {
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

#define INSTANTIATE(T) template class Probation<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
