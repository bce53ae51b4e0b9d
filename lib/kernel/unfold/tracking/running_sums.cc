// SPDX-License-Identifier: GPL-3.0-or-later
//
// Counts are in rails throughout. The loops run in whole vectors past the end, into zeroed slack,
// so every sample meets the same arithmetic wherever a batch begins.
#include "kernel/unfold/tracking/running_sums.h"

#include "kernel/simd.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

constexpr int batch = 2048, slack = 80;

/// Differences and sums are taken this many at a time, in registers.
constexpr int fused = 4;

using Counts = Pack<std::uint32_t>::type;

/// Works off `order` in passes. `apply` gets a pass's order as a constant, and what is left after
/// it.
template <class Apply>
void in_passes(int order, Apply apply)
{
    for (; order >= fused; order -= fused)
        apply(std::integral_constant<int, fused>(), order - fused);
    if (order == 3)
        apply(std::integral_constant<int, 3>(), 0);
    else if (order == 2)
        apply(std::integral_constant<int, 2>(), 0);
    else if (order == 1)
        apply(std::integral_constant<int, 1>(), 0);
}

/// d[i] becomes the difference that ends `Order` samples later.
template <int Order, int Rails, class R>
UNLIMITED_MULTIVERSION void take_differences(R* d, int count)
{
    constexpr R binomials[fused][fused] = {{-1}, {1, -2}, {-1, 3, -3}, {1, -4, 6, -4}};
    for (int i = 0; i < count; i += Pack<R>::lanes) {
        auto sum = load(d + i + Rails * Order);
        for (int j = 0; j < Order; ++j)
            sum += binomials[Order - 1][j] * load(d + i + Rails * j);
        store(d + i, sum);
    }
}

/// Running sums for each rail, from `carries` on. Unsigned, so that a runaway wraps.
template <int Order, int Rails>
UNLIMITED_MULTIVERSION void take_sums(std::uint32_t* n, int count, const std::uint32_t* carries)
{
    const Counts zero{}, upper{0, 0, 0, 0, ~0u, ~0u, ~0u, ~0u};
    Counts carry[Order];
    for (int level = 0; level < Order; ++level) {
        const std::uint32_t a = carries[Rails * level], b = carries[Rails * level + Rails - 1];
        carry[level] = Counts{a, b, a, b, a, b, a, b};
    }
    for (int i = 0; i < count; i += 8) {
        Counts v = load(n + i);
#pragma GCC unroll 4
        for (int level = Order - 1; level >= 0; --level) {
            if constexpr (Rails == 1)
                v += __builtin_shufflevector(zero, v, 3, 8, 9, 10, 7, 12, 13, 14);
            v += __builtin_shufflevector(zero, v, 2, 3, 8, 9, 6, 7, 12, 13);
            constexpr int a = 4 - Rails;
            const Counts halves = __builtin_shufflevector(v, v, a, 3, a, 3, a + 4, 7, a + 4, 7);
            const Counts swapped = __builtin_shufflevector(halves, halves, 4, 5, 6, 7, 0, 1, 2, 3);
            v += (swapped & upper) + carry[level];
            carry[level] += halves + swapped;
        }
        store(n + i, v);
    }
}

/// Splits differences into the signal's, left in `d`, and the fold counts'.
template <class R>
UNLIMITED_MULTIVERSION void split(R* __restrict d, std::uint32_t* __restrict n, int count)
{
    for (int i = 0; i < count; ++i) {
        const R folds = nearest(-d[i]);
        d[i] += folds;
        n[i] = static_cast<std::int32_t>(folds > R(-max_count) ? std::min(folds, R(max_count)) : 0);
    }
}

/// The first differences of the recovered samples. A NaN in `d`, at the same place, stays.
template <int Rails, class R>
UNLIMITED_MULTIVERSION void slopes(const R* y, const std::uint32_t* n, R* __restrict d, int count,
                                   R inverse)
{
    for (int i = 0; i < count; ++i)
        d[i] = d[i] * 0 + (y[i] - y[i - Rails]) * inverse +
               R(static_cast<std::int32_t>(n[i] - n[i - Rails]));
}

/// Filters `d`, which `taps` samples precede, and returns where the result first passes the gate.
template <int Rails, class R>
UNLIMITED_MULTIVERSION int check(const R* d, int count, const R* whitener, int taps, R gate)
{
    constexpr int lanes = Pack<R>::lanes, parts = 8;
    for (int i = 0; i < count; i += parts * lanes) {
        typename Pack<R>::type errors[parts];
        for (int part = 0; part < parts; ++part)
            errors[part] = load(d + i + part * lanes);
        for (int lag = 1; lag <= taps; ++lag)
#pragma GCC unroll 8
            for (int part = 0; part < parts; ++part)
                errors[part] += whitener[lag] * load(d + i + part * lanes - Rails * lag);

        auto good = errors[0] * errors[0] <= gate * gate;
        for (int part = 1; part < parts; ++part)
            good &= errors[part] * errors[part] <= gate * gate;
        std::uint64_t words[4];
        std::memcpy(words, &good, sizeof words);
        if (~(words[0] & words[1] & words[2] & words[3]) == 0)
            continue;
        R values[parts * lanes];
        for (int part = 0; part < parts; ++part)
            store(values + part * lanes, errors[part]);
        for (int j = 0; j < parts * lanes; ++j)
            if (!(values[j] * values[j] <= gate * gate))
                return std::min(i + j, count);
    }
    return count;
}

template <class T>
int track_batch(const Buffer<T>& buffer, const Model& model, double gate, const Corridor& corridor,
                Index from, int samples)
{
    using R = rail_t<T>;
    constexpr int rails = rail_count<T>, room = 2 * rails * max_order;
    const int order = model.binomial ? model.fit.zeros : model.shortcut;
    const int taps = model.order - model.fit.zeros;
    const int count = rails * samples, past = rails * model.order;

    // Both arrays are placed so that index 0 belongs to sample `from`, once differenced.
    alignas(32) R differences[room + batch + 2 * slack];
    alignas(32) std::uint32_t counts[room + batch + 2 * slack];
    R* const d = differences + room;
    std::uint32_t* const n = counts + room;
    const int history = model.binomial ? rails * taps : 0, lead = history + rails * order;

    const R* y = as_rails(buffer.input_at(from));
    const R inverse = R(buffer.inverse);
    to_fold_steps(y - lead, d - history, lead + count, inverse, R(buffer.input_limit));
    std::fill_n(d + count + rails * order, slack, R(0));
    in_passes(order, [&](auto pass, int left) {
        take_differences<pass(), rails>(d - history, history + count + rails * left);
    });
    split(d - history, n - history, history + count + 8);

    // Each sum carries on from the matching difference of the counts before the batch.
    std::memcpy(n - past, buffer.counts_at(from - model.order), sizeof *n * past);
    std::uint32_t carries[rails * max_difference_order];
    for (int r = 0; r < rails; ++r) {
        std::uint32_t last[max_difference_order];
        for (int lag = 0; lag < order; ++lag)
            last[lag] = n[r - rails * (lag + 1)];
        for (int level = 0; level < order; ++level) {
            carries[rails * level + r] = last[0];
            for (int lag = 0; lag + level + 1 < order; ++lag)
                last[lag] -= last[lag + 1];
        }
    }
    in_passes(order, [&](auto pass, int left) {
        take_sums<pass(), rails>(n, count, carries + rails * left);
    });

    if (!model.binomial) {
        const int needed = rails * taps;
        std::fill(d - needed, d, R(0));
        slopes<rails>(y - needed, n - needed, d - needed, needed + count, inverse);
    }
    std::fill_n(d + count, slack, R(0));
    R whitener[max_order + 1];
    std::copy_n(model.whitener.begin(), taps + 1, whitener);
    const auto* folds = reinterpret_cast<const std::int32_t*>(n);
    const int clear = check<rails>(d, count, whitener, taps, R(std::max(gate, 0.0))) / rails;
    const int passed = inside(corridor, folds, clear, rails);
    std::copy_n(folds, rails * passed, buffer.counts_at(from));
    return passed;
}

} // namespace

template <class T>
Index track_by_differences(const Buffer<T>& buffer, const Model& model, double gate,
                           const Corridor& corridor, Index from, Index to)
{
    while (from < to) {
        const int count = static_cast<int>(std::min<Index>(batch / rail_count<T>, to - from));
        const int passed = track_batch(buffer, model, gate, corridor, from, count);
        from += passed;
        if (passed < count)
            break;
    }
    return from;
}

#define INSTANTIATE(T)                                                                             \
    template Index track_by_differences(const Buffer<T>&, const Model&, double, const Corridor&,   \
                                        Index, Index);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
