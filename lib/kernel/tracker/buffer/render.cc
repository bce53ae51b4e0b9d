// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/render.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

template <class R>
UNLIMITED_MULTIVERSION void add_folds(const R* __restrict y, const std::int32_t* __restrict n,
                                      R* __restrict x, Index count, double step)
{
    for (Index i = 0; i < count; ++i)
        x[i] = static_cast<R>(y[i] + step * n[i]);
}

/// `y` may be `x`, and `n` may be `kept`.
template <class R>
UNLIMITED_MULTIVERSION void add_bounded_folds(const R* y, const std::int32_t* n, R* x,
                                              std::int32_t* kept, Index count, double step,
                                              double limit)
{
    const double inverse = 1 / step;
#if !defined(__clang__)
#pragma GCC ivdep
#endif
    for (Index i = 0; i < count; ++i) {
        const double u = y[i] * inverse;
        const double folds = std::abs(u + n[i]) <= limit ? n[i] : -nearest(u);
        if (kept)
            kept[i] = static_cast<std::int32_t>(folds);
        x[i] = static_cast<R>(y[i] + step * folds);
    }
}

} // namespace

template <class T>
void render(const Buffer<T>& buffer, Index from, Index to, T* samples, std::int32_t* counts)
{
    for (Index k = from; k < to;) {
        const Mark mark = buffer.mark_at(k);
        const Index run = end_of_mark(&buffer.mark_at(k), 0, to - k, mark),
                    size = rail_count<T> * run;
        const std::int32_t* n = buffer.counts_at(k);
        rail_t<T>* x = as_rails(samples + (k - from));
        std::int32_t* kept = counts ? counts + rail_count<T> * (k - from) : nullptr;
        if (mark != 0) {
            const T* y = mark & patched ? buffer.patch_at(k) : buffer.input_at(k);
            add_bounded_folds(as_rails(y), n, x, kept, size, buffer.step,
                              mark == repaired_mark ? 2 * buffer.output_limit
                                                    : buffer.output_limit);
        } else {
            add_folds(as_rails(buffer.input_at(k)), n, x, size, buffer.step);
            if (counts && kept != n)
                std::copy_n(n, size, kept);
        }
        k += run;
    }
}

#define INSTANTIATE(T) template void render(const Buffer<T>&, Index, Index, T*, std::int32_t*);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
