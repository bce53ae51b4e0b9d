// SPDX-License-Identifier: GPL-3.0-or-later
//
// Counts are in rails throughout. The loops run in whole blocks past the end, into zeroed slack,
// so every sample meets the same arithmetic wherever a piece begins.
#include "kernel/tracker/tracking/running_sums.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Vectors that a loop works on side by side, and the values in that many.
constexpr int parts = 8, block = 64;

/// Work past a refused sample is wasted, so the pieces start small.
constexpr int first_piece = 2 * block, longest_piece = 8 * block;

/// A long record's memory is asked for this many bytes ahead, beyond what was read for clipping.
constexpr int fetch_ahead = 1 << 16, cache_line = 64;

/// Lets the memory work while a loop does arithmetic. The address need not exist.
template <class V>
[[gnu::always_inline]] inline void fetch(const V* values, int first, int count)
{
    const auto address = reinterpret_cast<std::uintptr_t>(values) + sizeof(V) * first + fetch_ahead;
    for (std::size_t at = 0; at < sizeof(V) * count; at += cache_line)
        __builtin_prefetch(reinterpret_cast<const void*>(address + at), 0, 2);
}

using Counts = Pack<std::uint32_t>::type;

/// Adds to each of `sums` the values from `x` on, filtered by `count` weights.
template <int Rails, class R>
[[gnu::always_inline]] inline void filter(typename Pack<R>::type (&sums)[parts], const R* x,
                                          const R* weights, int count)
{
    // Lags that are a whole vector apart read the same vectors, and four of them share each load.
    constexpr int lanes = Pack<R>::lanes, apart = lanes / Rails, shared = 4;
    int lag = 0;
    for (; lag + shared * apart <= count; lag += (shared - 1) * apart)
        for (const int end = lag + apart; lag < end; ++lag)
#pragma GCC unroll 16
            for (int at = 1 - shared; at < parts; ++at) {
                const auto values = load(x + at * lanes - Rails * lag);
#pragma GCC unroll 4
                for (int j = 0; j < shared; ++j)
                    if (at + j >= 0 && at + j < parts)
                        sums[at + j] += weights[lag + j * apart] * values;
            }
    for (; lag < count; ++lag)
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part)
            sums[part] += weights[lag] * load(x + part * lanes - Rails * lag);
}

/// Splits the differences of `u` into the signal's, `d`, and the fold counts', `n`. `u` is `y` in
/// fold steps.
template <int Rails, class R>
UNLIMITED_MULTIVERSION void take_differences(const R* y, const R* u, const R* binomials, int order,
                                             R* __restrict d, std::uint32_t* __restrict n,
                                             int count)
{
    constexpr int lanes = Pack<R>::lanes;
    for (int i = 0; i < count; i += parts * lanes) {
        typename Pack<R>::type sums[parts] = {};
        fetch(y, i, parts * lanes);
        filter<Rails>(sums, u + i, binomials, order + 1);
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part)
            store(d + i + part * lanes, sums[part]);
        for (int k = i; k < i + parts * lanes; ++k) {
            const R folds = nearest(-d[k]);
            d[k] += folds;
            n[k] = static_cast<std::int32_t>(std::abs(folds) < R(max_count) ? folds : 0);
        }
    }
}

/// Running sums for each rail, from `carries` on. Unsigned, so that a runaway wraps.
template <int Rails>
UNLIMITED_MULTIVERSION void take_sums(std::uint32_t* n, int count, Counts* carries, int order,
                                      const std::int32_t* destination)
{
    const Counts zero{}, upper{0, 0, 0, 0, ~0u, ~0u, ~0u, ~0u};
    for (int i = 0; i < count; i += block) {
        fetch(destination, i, block);
        Counts sums[parts];
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part)
            sums[part] = load(n + i + 8 * part);
        for (int level = order - 1; level >= 0; --level) {
            Counts carry = carries[level];
#pragma GCC unroll 8
            for (Counts& v : sums) {
                if constexpr (Rails == 1)
                    v += __builtin_shufflevector(zero, v, 3, 8, 9, 10, 7, 12, 13, 14);
                v += __builtin_shufflevector(zero, v, 2, 3, 8, 9, 6, 7, 12, 13);
                constexpr int a = 4 - Rails;
                const Counts halves = __builtin_shufflevector(v, v, a, 3, a, 3, a + 4, 7, a + 4, 7);
                const Counts swapped =
                    __builtin_shufflevector(halves, halves, 4, 5, 6, 7, 0, 1, 2, 3);
                v += (swapped & upper) + carry;
                carry += halves + swapped;
            }
            carries[level] = carry;
        }
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part)
            store(n + i + 8 * part, sums[part]);
    }
}

/// The first differences of the recovered samples.
template <int Rails, class R>
UNLIMITED_MULTIVERSION void slopes(const R* u, const std::uint32_t* n, R* __restrict d, int count)
{
    for (int i = 0; i < count; ++i)
        d[i] = (u[i] - u[i - Rails]) + R(static_cast<std::int32_t>(n[i] - n[i - Rails]));
}

/// Filters `d`, and returns where the result first passes the gate.
template <int Rails, class R>
UNLIMITED_MULTIVERSION int check(const R* d, int count, const R* whitener, int taps, R gate)
{
    constexpr int lanes = Pack<R>::lanes;
    for (int i = 0; i < count; i += parts * lanes) {
        typename Pack<R>::type errors[parts] = {};
        filter<Rails>(errors, d + i, whitener, taps + 1);

        auto good = errors[0] * errors[0] <= gate * gate;
#pragma GCC unroll 8
        for (int part = 1; part < parts; ++part)
            good &= errors[part] * errors[part] <= gate * gate;
        if (!any(~good))
            continue;
        R values[parts * lanes];
#pragma GCC unroll 8
        for (int part = 0; part < parts; ++part)
            store(values + part * lanes, errors[part]);
        for (int j = 0; j < parts * lanes; ++j)
            if (!(values[j] * values[j] <= gate * gate))
                return std::min(i + j, count);
    }
    return count;
}

/// Unfolds piece after piece, and keeps what the next one needs of those before it.
template <class T>
class RunningSums
{
public:
    RunningSums(const Buffer<T>& buffer, const Model& model, Index from)
        : d_buffer(buffer), d_binomial(model.binomial),
          d_order(model.binomial ? model.fit.zeros : model.shortcut),
          d_taps(model.order - model.fit.zeros)
    {
        std::copy_n(model.whitener.begin(), d_taps + 1, d_whitener);
        for (int lag = 0, weight = 1; lag <= d_order; ++lag) {
            d_binomials[lag] = R(weight);
            weight = weight * (lag - d_order) / (lag + 1);
        }
        const int history = rails * d_taps, past = rails * model.order;
        const Index first = from - model.order;
        scale(first, past, u() - past);
        for (Index i = 0; (i = first_patched(&buffer.mark_at(first), i, model.order)) < model.order;
             ++i)
            to_fold_steps(as_rails(buffer.patch_at(first + i)), u() - past + rails * i, rails,
                          R(buffer.inverse), R(INFINITY));
        std::fill_n(u(), block, R(0));
        if (d_binomial)
            take_differences<rails>(as_rails(buffer.input_at(from)), u() - history, d_binomials,
                                    d_order, d() - history, n(), history);
        std::memcpy(n() - past, buffer.counts_at(first), sizeof *n() * past);
        if (!d_binomial)
            slopes<rails>(u() - history, n() - history, d() - history, history);

        // Each sum carries on from the matching difference of the counts so far.
        Counts last[max_difference_order];
        for (int lag = 0; lag < d_order; ++lag) {
            const std::uint32_t a = n()[-rails * (lag + 1)], b = n()[-rails * lag - 1];
            last[lag] = rails == 1 ? Counts{} + a : Counts{a, b, a, b, a, b, a, b};
        }
        for (int level = 0; level < d_order; ++level) {
            d_carries[level] = last[0];
            for (int lag = 0; lag + level + 1 < d_order; ++lag)
                last[lag] -= last[lag + 1];
        }
    }

    /// Returns how many of the samples pass. Only whole blocks that pass can be followed by more.
    int take(Index from, int samples, double gate, const Corridor& corridor)
    {
        const int count = rails * samples, whole = (count + block - 1) / block * block;
        fetch(&d_buffer.mark_at(from), 0, samples);
        scale(from, count, u());
        std::fill(u() + count, u() + whole, R(0));
        take_differences<rails>(as_rails(d_buffer.input_at(from)), u(), d_binomials, d_order, d(),
                                n(), whole);
        take_sums<rails>(n(), whole, d_carries, d_order, d_buffer.counts_at(from));
        if (!d_binomial)
            slopes<rails>(u(), n(), d(), whole);

        const auto* folds = reinterpret_cast<const std::int32_t*>(n());
        const int clear = check<rails>(d(), count, d_whitener, d_taps, R(std::max(gate, 0.0)));
        const int passed = inside(corridor, folds, clear / rails, rails);
        std::copy_n(folds, rails * passed, d_buffer.counts_at(from));
        keep(u(), count, rails * d_order);
        keep(d(), count, rails * d_taps);
        keep(n(), count, rails);
        return passed;
    }

private:
    using R = rail_t<T>;
    static constexpr int rails = rail_count<T>, room = rails * max_order;

    // Index 0 of each belongs to the piece's first sample.
    R* u() { return d_inputs + room; }
    R* d() { return d_differences + room; }
    std::uint32_t* n() { return d_counts + room; }

    void scale(Index from, int count, R* to) const
    {
        to_fold_steps(as_rails(d_buffer.input_at(from)), to, count, R(d_buffer.inverse),
                      R(d_buffer.input_limit));
    }

    /// Moves the `size` values before `end` to just before the next piece.
    template <class V>
    static void keep(V* values, int end, int size)
    {
        std::copy(values + end - size, values + end, values - size);
    }

    const Buffer<T>& d_buffer;
    const bool d_binomial;
    const int d_order, d_taps;
    R d_whitener[max_order + 1], d_binomials[max_difference_order + 1];
    alignas(32) Counts d_carries[max_difference_order];
    alignas(32) R d_inputs[room + longest_piece], d_differences[room + longest_piece];
    alignas(32) std::uint32_t d_counts[room + longest_piece];
};

} // namespace

template <class T>
Index track_by_differences(const Buffer<T>& buffer, const Model& model, double gate,
                           const Corridor& corridor, Index from, Index to)
{
    RunningSums<T> sums(buffer, model, from);
    for (int size = first_piece; from < to; size = std::min(size + block, longest_piece)) {
        const int count = static_cast<int>(std::min<Index>(size / rail_count<T>, to - from));
        const int passed = sums.take(from, count, gate, corridor);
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

} // namespace gr::unlimited::kernel::tracker
