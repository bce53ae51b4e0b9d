// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/monitors/discontinuity.h"

#include "kernel/simd.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Nats that show a seam, as a rule and while gaps are expected.
constexpr double usual_bar = 9, lowered_bar = 4;

/// Samples without a gap after which a stream is taken to have none.
constexpr Index seek_for = 1 << 16;

/// Samples over which the errors' power is averaged.
constexpr double memory = 2048;

/// One stage of a lattice filter. backward[i] belongs to the sample before forward[i].
template <class S>
UNLIMITED_MULTIVERSION void raise_order(S* __restrict forward, S* __restrict backward, S k,
                                        int count)
{
    for (int i = 0; i < count; ++i) {
        const S f = forward[i], b = backward[i];
        forward[i] = f + times(k, b);
        backward[i] = b + times(conjugate(k), f);
    }
}

UNLIMITED_MULTIVERSION
double energy(const double* x, int count)
{
    Pack<double>::type even{}, odd{};
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        even += load(x + i) * load(x + i);
        odd += load(x + i + 4) * load(x + i + 4);
    }
    even += odd;
    double sum = even[0] + even[1] + even[2] + even[3];
    for (; i < count; ++i)
        sum += x[i] * x[i];
    return sum;
}

template <class S>
UNLIMITED_MULTIVERSION void weigh(double* __restrict nats, const S* across, double across_scale,
                                  const S* afresh, double afresh_scale, double constant, int count)
{
    for (int i = 0; i < count; ++i)
        nats[i] += across_scale * square(across[i]) - afresh_scale * square(afresh[i]) + constant;
}

} // namespace

template <class T>
typename DiscontinuityDetector<T>::Seam DiscontinuityDetector<T>::likeliest(Index from, Index to,
                                                                            double floor)
{
    using S = Wide<T>;
    const int count = static_cast<int>(to - from), size = count + 2 * reach;
    const double share = (count + reach) / (d_weight + count + reach);
    d_weight = std::min(d_weight + count, memory);
    // The power at `order`, after taking in the errors of the samples from `from` on.
    const auto power = [&](int order, const S* errors) {
        const int values = rail_count<T> * (count + reach);
        const double now = energy(as_rails(errors), values) / values;
        d_powers[order] += share * (now - d_powers[order]);
        return std::max(d_powers[order], 0.7 * now);
    };

    d_buffer.read(from - reach, to + reach, d_backward.data());
    for (int i = reach; i < size; ++i)
        d_longest[i] = d_backward[i] - d_model.predict(&d_backward[i]);
    const double least = std::max(power(reach, &d_longest[reach]), floor * floor);

    // After a seam the first sample could be anywhere within a fold.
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
DiscontinuityDetector<T>::DiscontinuityDetector(const Buffer<T>& buffer, const Model& model)
    : d_buffer(buffer), d_model(model), d_seek_until(seek_for)
{
}

template <class T>
void DiscontinuityDetector<T>::begin(Index at)
{
    d_weight = 0;
    d_sought = at;
}

template <class T>
void DiscontinuityDetector<T>::expect_gaps(Index from)
{
    d_seek_until = d_gaps_until = from + seek_for;
}

template <class T>
void DiscontinuityDetector<T>::expect_gaps_like(const DiscontinuityDetector& other, Index at)
{
    expect_gaps(at);
    if (other.d_sought >= other.d_gaps_until)
        d_gaps_until = 0;
}

template <class T>
void DiscontinuityDetector<T>::look_around(Index from, Index to)
{
    if (!seeking())
        d_sought = from;
    d_seek_until = std::max(d_seek_until, to);
}

template <class T>
std::optional<Index> DiscontinuityDetector<T>::find(Index first, Index end, double floor,
                                                    double sigma)
{
    const Index until = std::min(end - reach, d_seek_until);
    d_sought = std::max({d_sought, first + reach, end - reach - 4 * batch});
    while (d_sought < until) {
        const Index from = std::exchange(d_sought, std::min(d_sought + batch, until));
        const Seam seam = likeliest(from, d_sought, floor);
        // An estimate from a coarser model than this one would show as a seam too.
        const Mark* marks = &d_buffer.mark_at(seam.at);
        const bool coarse =
            sigma > 1.5 * floor &&
            std::any_of(marks - reach, marks + reach, [](Mark mark) { return mark & patched; });
        if (seam.nats > (from < d_gaps_until ? lowered_bar : usual_bar) && !coarse)
            return seam.at;
    }
    return std::nullopt;
}

#define INSTANTIATE(T) template class DiscontinuityDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
