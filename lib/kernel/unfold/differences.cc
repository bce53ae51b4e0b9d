// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/differences.h"

#include "kernel/simd.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

// The paper reads κ off two samples J apart. Weighting the difference of order d by a parabola to
// the power d gives the least-squares polynomial instead, which far shorter windows decide.
template <class S>
S mean_difference(const S* x, Index count, int order)
{
    S sum = 0;
    double total = 0;
    for (Index k = order; k < count; ++k) {
        const double parabola = (k - order + 1.0) * (count - k) / square(double(count));
        double weight = parabola;
        for (int power = 1; power < order; ++power)
            weight *= parabola;
        sum += weight * difference(x + k, order);
        total += weight;
    }
    return sum / total;
}

constexpr int batch = 1024; // in rails
using Counts = Pack<std::uint32_t>::type;

/// One running sum for each rail, eight values at a time. Unsigned, so that a runaway wraps.
template <int Rails>
[[gnu::always_inline]] inline void running_sum(std::uint32_t* n, int count, Counts carry)
{
    const Counts zero{};
    for (int i = 0; i < count; i += 8) {
        Counts v = load(n + i);
        if constexpr (Rails == 1)
            v += __builtin_shufflevector(zero, v, 3, 8, 9, 10, 7, 12, 13, 14);
        v += __builtin_shufflevector(zero, v, 2, 3, 8, 9, 6, 7, 12, 13);
        constexpr int a = 4 - Rails;
        const Counts halves = __builtin_shufflevector(v, v, a, 3, a, 3, a + 4, 7, a + 4, 7);
        const Counts swapped = __builtin_shufflevector(halves, halves, 4, 5, 6, 7, 0, 1, 2, 3);
        store(n + i, v + (swapped & Counts{0, 0, 0, 0, ~0u, ~0u, ~0u, ~0u}) + carry);
        carry += halves + swapped;
    }
}

template <class T>
UNLIMITED_MULTIVERSION int glide_batch(const Tape<T>& tape, const Model& model, double gate,
                                       const Corridor& corridor, Index from, int samples)
{
    using R = rail_t<T>;
    using Values = typename Pack<R>::type;
    constexpr int stride = rail_count<T>, lanes = Pack<R>::lanes, slack = 64;
    const int order = model.fit.zeros, taps = model.order - order;
    const int count = stride * samples, past = stride * model.order;

    // Differences are taken forwards and in place, so d[i] ends up belonging to input i + N.
    alignas(32) R d[stride * max_order + batch + slack];
    const R* y = as_rails(tape.input_at(from - model.order));
    const R inverse = R(tape.inverse), limit = R(tape.input_limit);
    for (int i = 0; i < past + count; ++i) {
        const R u = y[i] * inverse;
        d[i] = std::abs(u) <= limit ? u : R(NAN);
    }
    std::fill_n(d + past + count, slack, R(0));
    for (int pass = 0; pass < order; ++pass)
        for (int i = 0; i < past + count; i += lanes)
            store(d + i, load(d + i + stride) - load(d + i));

    alignas(32) std::uint32_t sums[stride * max_order + batch + slack];
    const int history = stride * taps;
    for (int i = 0; i < history + count + 8; ++i) {
        const R folds = nearest(d[i]);
        d[i] -= folds;
        sums[i] = static_cast<std::int32_t>(std::abs(folds) < R(max_count) ? -folds : R(0));
    }

    // Each sum carries on from the matching difference of the counts before the batch.
    std::uint32_t carries[max_difference_order][stride];
    for (int r = 0; r < stride; ++r) {
        std::uint32_t n[max_difference_order];
        for (int lag = 0; lag < order; ++lag)
            n[lag] = tape.counts_at(from - 1 - lag)[r];
        for (int level = 0; level < order; ++level) {
            carries[level][r] = n[0];
            for (int lag = 0; lag + level + 1 < order; ++lag)
                n[lag] -= n[lag + 1];
        }
    }
    std::uint32_t* n = sums + history;
    for (int level = order - 1; level >= 0; --level) {
        const std::uint32_t a = carries[level][0], b = carries[level][stride - 1];
        running_sum<stride>(n, count, Counts{a, b, a, b, a, b, a, b});
    }

    alignas(32) R errors[batch + slack];
    for (int i = 0; i < count; i += 4 * lanes) {
        Values sum[4] = {};
        for (int lag = 0; lag <= taps; ++lag)
            for (int part = 0; part < 4; ++part)
                sum[part] +=
                    R(model.whitener[lag]) * load(d + history + i + part * lanes - stride * lag);
        for (int part = 0; part < 4; ++part)
            store(errors + i + part * lanes, sum[part]);
    }

    const Corridor bounds = corridor;
    const R most = R(gate);
    const auto fails = [&](int k) {
        int failures = 0;
        for (int r = 0; r < stride; ++r) {
            const auto folds = static_cast<std::int32_t>(n[stride * k + r]);
            failures |= !(std::abs(errors[stride * k + r]) <= most) | (folds < bounds.low[r]) |
                        (folds > bounds.high[r]);
        }
        return failures;
    };
    int failures = 0, passed = samples;
    for (int k = 0; k < samples; ++k)
        failures |= fails(k);
    if (failures)
        for (passed = 0; !fails(passed);)
            ++passed;
    std::memcpy(tape.counts_at(from), n, sizeof *n * stride * passed);
    return passed;
}

} // namespace

template <class S>
bool remove_trend(S* x, Index count, int degree)
{
    bool found = false;
    for (int order = std::min<Index>(degree, count - 1); order > 0; --order) {
        const S kappa = nearest(mean_difference(x, count, order));
        if (kappa == S(0))
            continue;
        found = true;
        for (Index k = order; k < count; ++k) {
            double summed = 1; // k choose order: a constant of one, summed `order` times
            for (int i = 0; i < order; ++i)
                summed = summed * (k - i) / (i + 1);
            x[k] -= kappa * summed;
        }
    }
    return found;
}

template <class S>
double trend(const S* x, Index count)
{
    return largest(mean_difference(x, count, 1));
}

template <class S>
void unfold_by_differences(S* x, Index count, int order)
{
    order = static_cast<int>(std::min<Index>(order, count - 1));
    // The counts stay whole and apart from the samples, and each sum gets its κ before the next
    // can blow it up. At `level`, n[k] is the difference of that order which ends at sample k.
    std::vector<S> n(count);
    for (Index k = order; k < count; ++k)
        n[k] = -nearest(difference(x + k, order));
    for (int level = order - 1; level >= 0; --level) {
        for (Index k = level + 1; k < count; ++k)
            n[k] += n[k - 1];
        if (level == 0)
            break;
        S sum = 0;
        double total = 0;
        for (Index k = level; k < count; ++k) {
            const double weight = (k - level + 1.0) * (count - k);
            sum += weight * (difference(x + k, level) + n[k]);
            total += weight;
        }
        for (Index k = level; k < count; ++k)
            n[k] -= nearest(sum / total);
    }
    for (Index k = 0; k < count; ++k)
        x[k] += n[k];
}

template <class T>
Index glide_by_differences(const Tape<T>& tape, const Model& model, double gate,
                           const Corridor& corridor, Index from, Index to)
{
    while (from < to) {
        const int count = static_cast<int>(std::min<Index>(batch / rail_count<T>, to - from));
        const int passed = glide_batch(tape, model, gate, corridor, from, count);
        from += passed;
        if (passed < count)
            break;
    }
    return from;
}

#define INSTANTIATE_WIDE(S)                                                                        \
    template void unfold_by_differences(S*, Index, int);                                           \
    template bool remove_trend(S*, Index, int);                                                    \
    template double trend(const S*, Index);
INSTANTIATE_WIDE(double)
INSTANTIATE_WIDE(Complex)

#define INSTANTIATE(T)                                                                             \
    template Index glide_by_differences(const Tape<T>&, const Model&, double, const Corridor&,     \
                                        Index, Index);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
