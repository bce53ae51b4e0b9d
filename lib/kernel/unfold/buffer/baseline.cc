// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/buffer/baseline.h"

#include "kernel/unfold/buffer/extrapolation.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// How far back a gap is sought that went unnoticed.
constexpr Index hindsight = 512;

/// A longer run's mean needs no taper.
constexpr Index longest_tapered = 1 << 14;

} // namespace

// Part of a cycle would sway a plain mean, where a glimpse has to stand for the whole run.
template <class T>
Wide<T> Baseline<T>::level(const Run& run) const
{
    if (!run.ongoing || run.end - run.first > longest_tapered)
        return mean(d_buffer, run.first, run.end);
    Wide<T> sum = 0;
    double total = 0;
    for (Index k = run.first; k < run.end; ++k) {
        const double weight = (k - run.first + 1.0) * (run.end - k);
        sum += weight * d_buffer.value(k);
        total += weight;
    }
    return sum / total;
}

template <class T>
double Baseline<T>::doubt(const Run& run) const
{
    // The mean of n independent samples is good to about the amplitude over root n. A signal that
    // needs learning may be far slower than its band.
    const double independent =
        d_problem.policy.trusts_band ? (run.end - run.first) * d_problem.band.width() : 0;
    return d_problem.amplitude / std::sqrt(std::max(independent, 1.0));
}

template <class T>
bool Baseline<T>::agrees(const Run& run) const
{
    // Less than a cycle says little: two such glimpses may lie at opposite peaks.
    const bool glimpse = d_problem.policy.trusts_band && d_mean_doubt >= d_problem.amplitude;
    return largest(level(run) - d_mean) < 0.5 + doubt(run) + (glimpse ? d_mean_doubt : 0);
}

// The mean shows that a gap has moved the signal by whole folds. If the gap was bridged, it
// may lie further back than the latest fault, even within a run, which then loses lock there.
template <class T>
Index Baseline<T>::find_break(const Run& run, Index open) const
{
    if (d_problem.policy.unwraps || !d_chain)
        return run.first;
    constexpr int margin = 2 * extrapolation_reach;
    const Index from = std::max({d_chain->first, open, run.first - hindsight}) + margin;
    const Index to = std::min(run.first, run.written - margin);
    if (from >= to || !extrapolates(d_buffer, from, to))
        return run.first;
    const Index kink = sharpest_kink(d_buffer, from, to);
    for (Index k = kink - extrapolation_reach; k < kink + extrapolation_reach; ++k)
        if (d_buffer.mark_at(k) == 0)
            d_buffer.mark_at(k) = mark(Reason::doubt);
    return kink;
}

template <class T>
bool Baseline<T>::centre(Run run, Index open)
{
    if (run.inherits && agrees(run)) {
        if (d_chain)
            d_chain->end = run.end;
        return false;
    }
    if (run.inherits)
        run.first = find_break(run, open);
    close(run.first, open);
    d_chain = {run.first, run.first};

    // A signal whose mean lies half-way between two constants stays on the side that it was on.
    const Wide<T> found = level(run), folds = nearest(found - d_mean / 2.0);
    d_mean = found - folds;
    d_mean_doubt = doubt(run);
    if (folds == Wide<T>(0))
        return false;
    shift(d_buffer, run.first, run.written, -folds);
    return true;
}

template <class T>
void Baseline<T>::close(Index limit, Index open)
{
    if (d_chain && d_chain->first > open && std::min(d_chain->end, limit) > d_chain->first) {
        const auto found = mean(d_buffer, d_chain->first, std::min(d_chain->end, limit));
        shift(d_buffer, d_chain->first, limit, -nearest(found));
    }
    d_chain.reset();
}

#define INSTANTIATE(T) template class Baseline<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
