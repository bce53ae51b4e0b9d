// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/discontinuity.h"

#include "kernel/numeric/simd.h"
#include "kernel/tracker/monitors/coupling.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Nats that show a discontinuity, as a rule and while gaps are expected. Set on bench/gaps.py, as
/// low as clean records allow.
constexpr double usual_limit = 9, limit_after_gap = 4;

/// Samples without a gap after which a stream is taken to have none.
constexpr Index active_for = 1 << 16;

/// Samples over which the errors' power is averaged.
constexpr double memory = 2048;
/// A batch's own power counts at once, less three standard errors of 200 samples.
constexpr double own_share = 0.7;

/// A slow signal climbs the quantizer's steps one at a time, and none of them is a gap. So errors
/// are judged by a little over half a step, at least.
constexpr double quantizer_floor = 1.2;

/// With a stronger coupling, in nats, the tracker's own checks find the gaps. On 10,000 gaps in
/// each of nine kinds of noise, the test found none that they missed; at a limit of 10 it found
/// three.
constexpr double conspicuous_nats = 12;
/// One measurement of the coupling scatters by 1.5 nats, so this many are averaged.
constexpr int averaged_couplings = 8;

/// After a pause it goes back over no more than this many batches.
constexpr int most_batches = 4;

template <class S>
UNLIMITED_MULTIVERSION void weigh(double* __restrict nats, const S* across, double across_scale,
                                  const S* afresh, double afresh_scale, double constant, int count)
{
    for (int i = 0; i < count; ++i)
        nats[i] += across_scale * square(across[i]) - afresh_scale * square(afresh[i]) + constant;
}

} // namespace

template <class T>
typename DiscontinuityDetector<T>::Finding DiscontinuityDetector<T>::likeliest(Index from, Index to,
                                                                               double floor)
{
    using S = Wide<T>;
    const int count = static_cast<int>(to - from), size = count + 2 * reach;
    const double share = (count + reach) / (d_weight + count + reach);
    d_weight = std::min(d_weight + count, memory);
    // The power at `order`, after taking in the errors of the samples from `from` on.
    const auto power = [&](int order, const S* errors) {
        const double now = mean_square(errors, count + reach);
        d_powers[order] += share * (now - d_powers[order]);
        return std::max(d_powers[order], own_share * now);
    };

    d_buffer.read(from - reach, to + reach, d_backward.data());
    d_model.errors(&d_backward[reach], &d_backward[size], &d_longest[reach]);
    const double least = std::max(power(reach, &d_longest[reach]), floor * floor);

    // After a gap the first sample could be anywhere within a fold.
    std::fill_n(d_nats.begin(), count, 0.0);
    weigh(d_nats.data(), &d_longest[reach], 0.5 / least, &d_longest[reach], 0,
          rail_count<T> * std::log(2 * pi * least) / 2, count);

    for (int i = size - 1; i > 0; --i)
        d_forward[i] = d_backward[i] -= d_backward[i - 1];
    for (int order = 1; order < reach; ++order) {
        // An order that does as well as the longest has nothing to add.
        if (const double afresh = power(order, &d_forward[reach]); afresh > least)
            weigh(d_nats.data(), &d_longest[reach + order], 0.5 / least, &d_forward[reach + order],
                  0.5 / afresh, rail_count<T> * std::log(least / afresh) / 2, count);
        raise_order(&d_forward[order + 1], &d_backward[1],
                    narrow<S>(d_model.fit.reflections[order - 1]), size - order - 1);
    }
    const auto best = std::max_element(d_nats.begin(), d_nats.begin() + count);
    return {from + (best - d_nats.begin()), *best};
}

template <class T>
DiscontinuityDetector<T>::DiscontinuityDetector(const Buffer<T>& buffer, const Design& design)
    : d_buffer(buffer), d_problem(design.problem), d_model(design.longest),
      d_active_until(active_for)
{
}

template <class T>
void DiscontinuityDetector<T>::begin(Index at)
{
    d_weight = d_coupling = d_couplings = 0;
    d_tested = at;
}

template <class T>
void DiscontinuityDetector<T>::expect_gaps(Index from)
{
    d_active_until = d_gaps_until = from + active_for;
}

template <class T>
void DiscontinuityDetector<T>::look_around(Index from, Index to)
{
    if (!active())
        d_tested = from;
    d_active_until = std::max(d_active_until, to);
}

template <class T>
std::optional<Loss> DiscontinuityDetector<T>::check(const Checkpoint<Wide<T>>& at)
{
    const Index end = at.decided - reach, until = std::min(end, d_active_until);
    if (active() && at.latest && !at.heavy_tailed) {
        d_couplings = std::min(d_couplings + 1, averaged_couplings);
        d_coupling += (coupling_nats(*at.latest, at.sigma) - d_coupling) / d_couplings;
    }
    if (at.heavy_tailed || (at.locked && d_coupling > conspicuous_nats))
        d_tested = std::max(d_tested, end);
    const double floor =
        std::max(d_problem.noise_known ? std::min(d_model.expected, at.sigma) : at.sigma,
                 quantizer_floor * d_problem.noise.uniform);

    d_tested = std::max({d_tested, at.first + reach, end - most_batches * batch});
    while (d_tested < until) {
        const Index from = std::exchange(d_tested, std::min(d_tested + batch, until));
        const Finding finding = likeliest(from, d_tested, floor);
        if (finding.nats > (from < d_gaps_until ? limit_after_gap : usual_limit))
            return Loss::errors_from(finding.at);
    }
    return std::nullopt;
}

#define INSTANTIATE(T) template class DiscontinuityDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
