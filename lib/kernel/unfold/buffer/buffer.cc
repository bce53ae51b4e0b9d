// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/buffer/buffer.h"

#include "kernel/simd.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

// Eight lanes hold a whole number of samples, so lane i always belongs to rail i % rails.
constexpr int lanes = 8;

template <class R>
UNLIMITED_MULTIVERSION void add_lanes(const R* values, Index count, double* totals)
{
    Pack<double>::type low{}, high{};
    Index i = 0;
    for (; i + lanes <= count; i += lanes) {
        const R* v = values + i;
        low += Pack<double>::type{double(v[0]), double(v[1]), double(v[2]), double(v[3])};
        high += Pack<double>::type{double(v[4]), double(v[5]), double(v[6]), double(v[7])};
    }
    store(totals, low + high);
    for (; i < count; ++i)
        totals[i % 4] += values[i];
}

template <class S, class R>
S sum(const R* values, Index samples)
{
    double t[4];
    add_lanes(values, rail_count<S> * samples, t);
    if constexpr (rail_count<S> == 1)
        return t[0] + t[1] + t[2] + t[3];
    else
        return {t[0] + t[2], t[1] + t[3]};
}

UNLIMITED_MULTIVERSION
void widen(Extent& extent, const std::int32_t* counts, Index count, int rails)
{
    auto low = Pack<std::int32_t>::type{} + INT32_MAX;
    auto high = Pack<std::int32_t>::type{} + INT32_MIN;
    const auto include = [&](int lane, std::int32_t least, std::int32_t most) {
        const int r = lane & (rails - 1);
        extent.low[r] = std::min(extent.low[r], least);
        extent.high[r] = std::max(extent.high[r], most);
    };
    Index i = 0;
    for (; i + lanes <= count; i += lanes) {
        const auto n = load(counts + i);
        low = n < low ? n : low;
        high = n > high ? n : high;
    }
    for (int lane = 0; lane < lanes; ++lane)
        include(lane, low[lane], high[lane]);
    for (; i < count; ++i)
        include(i % lanes, counts[i], counts[i]);
}

template <class R, class U>
UNLIMITED_MULTIVERSION void scale(const R* y, U* __restrict u, int count, U inverse, U limit)
{
    for (int i = 0; i < count; ++i) {
        const U value = y[i] * inverse;
        u[i] = std::abs(value) <= limit ? value : U(NAN);
    }
}

/// Returns the union of the marks.
template <int Rails, class R>
UNLIMITED_MULTIVERSION Mark add_counts(const R* y, const std::int32_t* n, const Mark* marks,
                                       double* __restrict x, Index samples, double inverse)
{
    for (Index i = 0; i < Rails * samples; ++i)
        x[i] = y[i] * inverse + n[i];
    Mark any = 0;
    for (Index k = 0; k < samples; ++k)
        any |= marks[k];
    return any;
}

} // namespace

template <class T>
void Buffer<T>::read(Index from, Index to, S* x) const
{
    if (add_counts<rail_count<T>>(as_rails(input_at(from)), counts_at(from), &mark_at(from),
                                  as_rails(x), to - from, inverse) &
        patched)
        for (Index k = from; k < to; ++k)
            if (mark_at(k) & patched)
                x[k - from] = value(k);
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
    for (Index k = from; k < to;) {
        const Mark mark = buffer.mark_at(k);
        const Index count = end_of_mark(&buffer.mark_at(k), 0, to - k, mark);
        const T* folded = mark & patched ? buffer.patches + (k - buffer.base) : buffer.input_at(k);
        total +=
            sum<S>(as_rails(folded), count) * buffer.inverse + sum<S>(buffer.counts_at(k), count);
        k += count;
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

} // namespace gr::unlimited::kernel::unfold
