// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/buffer.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

// Eight lanes hold a whole number of samples, so lane i always belongs to rail i % rails.
constexpr int lanes = 8;

/// Samples that are summed at a time.
constexpr int piece = 512;

template <class S>
UNLIMITED_MULTIVERSION S sum(const S* samples, int count)
{
    constexpr int parts = 4, stride = 4 * parts / rail_count<S>;
    Pack<double>::type sums[parts] = {};
    int k = 0;
    for (; k + stride <= count; k += stride)
        for (int part = 0; part < parts; ++part)
            sums[part] += load(as_rails(samples + k) + 4 * part);
    const auto all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    const double even = all[0] + all[2], odd = all[1] + all[3];
    S total = narrow<S>(rail_count<S> == 1 ? Complex(even + odd) : Complex(even, odd));
    for (; k < count; ++k)
        total += samples[k];
    return total;
}

UNLIMITED_MULTIVERSION
void widen(Extent& extent, const std::int32_t* counts, Index count, int rails)
{
    auto low = Pack<std::int32_t>::type{} + INT32_MAX;
    auto high = Pack<std::int32_t>::type{} + INT32_MIN;
    Index i = 0;
#pragma GCC unroll 4
    for (; i + lanes <= count; i += lanes) {
        const auto n = load(counts + i);
        low = n < low ? n : low;
        high = n > high ? n : high;
    }
    for (int r = 0; r < rails; ++r) {
        std::int32_t least = extent.low[r], most = extent.high[r];
        for (int lane = r; lane < lanes; lane += rails) {
            least = std::min(least, low[lane]);
            most = std::max(most, high[lane]);
        }
        for (Index k = i + r; k < count; k += rails) {
            least = std::min(least, counts[k]);
            most = std::max(most, counts[k]);
        }
        extent.low[r] = least;
        extent.high[r] = most;
    }
}

template <class R, class U>
UNLIMITED_MULTIVERSION void scale(const R* y, U* __restrict u, int count, U inverse, U limit)
{
    for (int i = 0; i < count; ++i) {
        const U value = y[i] * inverse;
        u[i] = std::abs(value) <= limit ? value : U(NAN);
    }
}

template <class R>
UNLIMITED_MULTIVERSION void add_counts(const R* y, const std::int32_t* n, double* __restrict x,
                                       Index count, double inverse)
{
    for (Index i = 0; i < count; ++i)
        x[i] = y[i] * inverse + n[i];
}

} // namespace

template <class T>
void Buffer<T>::read(Index from, Index to, S* x) const
{
    const Index count = to - from;
    Index i = first_patched(&mark_at(from), 0, count);
    if (i < count)
        __builtin_prefetch(patch_at(from + i));
    add_counts(as_rails(input_at(from)), counts_at(from), as_rails(x), rail_count<T> * count,
               inverse);
    for (; i < count; i = first_patched(&mark_at(from), i + 1, count))
        x[i] = value(from + i);
}

template <class R, class U>
void to_fold_steps(const R* y, U* u, int count, U inverse, U limit)
{
    scale(y, u, count, inverse, limit);
}

template void to_fold_steps(const float*, float*, int, float, float);
template void to_fold_steps(const float*, double*, int, double, double);
template void to_fold_steps(const double*, double*, int, double, double);

void Extent::include(const std::int32_t* counts, Index samples, int rails)
{
    widen(*this, counts, samples * rails, rails);
}

double Extent::span() const
{
    return std::max({0.0, double(high[0]) - low[0], double(high[1]) - low[1]});
}

int inside(const Corridor& corridor, const std::int32_t* counts, int samples, int rails)
{
    Extent extent;
    extent.include(counts, samples, rails);
    const int r = rails - 1;
    if (extent.low[0] >= corridor.low[0] && extent.high[0] <= corridor.high[0] &&
        extent.low[r] >= corridor.low[r] && extent.high[r] <= corridor.high[r])
        return samples;
    int i = 0;
    while (counts[i] >= corridor.low[i & r] && counts[i] <= corridor.high[i & r])
        ++i;
    return i / rails;
}

template <class T>
Wide<T> mean(const Buffer<T>& buffer, Index from, Index to)
{
    using S = Wide<T>;
    S total = 0;
    Scratch<S, piece> x;
    for (Index k = from; k < to; k += piece) {
        const int count = static_cast<int>(std::min<Index>(piece, to - k));
        buffer.read(k, k + count, x.data());
        total += sum(x.data(), count);
    }
    return total / double(std::max<Index>(to - from, 1));
}

template <class T>
void shift(const Buffer<T>& buffer, Index from, Index to, Wide<T> folds)
{
    constexpr auto most = static_cast<std::int32_t>(max_count);
    std::int32_t by[rail_count<T>];
    for (int r = 0; r < rail_count<T>; ++r)
        by[r] = static_cast<std::int32_t>(std::clamp(as_rails(&folds)[r], -max_count, max_count));
    std::int32_t* n = buffer.counts_at(from);
    for (Index i = 0; i < to - from; ++i)
        for (int r = 0; r < rail_count<T>; ++r)
            n[rail_count<T> * i + r] = std::clamp(n[rail_count<T> * i + r] + by[r], -most, most);
}

#define INSTANTIATE(T)                                                                             \
    template void Buffer<T>::read(Index, Index, Wide<T>*) const;                                   \
    template Wide<T> mean(const Buffer<T>&, Index, Index);                                         \
    template void shift(const Buffer<T>&, Index, Index, Wide<T>);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
