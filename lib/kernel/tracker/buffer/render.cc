// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/render.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// `y` may be `x`, and `n` may be `kept`.
template <class T, bool Bounded>
UNLIMITED_MULTIVERSION void add_folds(const rail_t<T>* y, const std::int32_t* n, Wide<T> offset,
                                      rail_t<T>* x, std::int32_t* kept, Index samples, double step,
                                      double limit)
{
    const double inverse = 1 / step;
    const auto first =
        static_cast<std::int32_t>(std::clamp(std::real(offset), -max_count, max_count));
    const auto second =
        static_cast<std::int32_t>(std::clamp(std::imag(offset), -max_count, max_count));
    const auto add = [&](auto keep) {
#if !defined(__clang__)
#pragma GCC ivdep
#endif
        for (Index k = 0; k < samples; ++k)
            for (int r = 0; r < rail_count<T>; ++r) {
                const Index i = rail_count<T> * k + r;
                std::int32_t folds = n[i] + (r ? second : first);
                if constexpr (Bounded)
                    folds = std::abs(y[i] * inverse + folds) <= limit
                                ? folds
                                : -static_cast<std::int32_t>(nearest(y[i] * inverse));
                if constexpr (keep)
                    kept[i] = folds;
                x[i] = static_cast<rail_t<T>>(y[i] + step * folds);
            }
    };
    if (kept && (Bounded || kept != n || first || second))
        add(std::true_type());
    else
        add(std::false_type());
}

} // namespace

template <class T>
void render(const Buffer<T>& buffer, Index from, Index to, Wide<T> offset, T* samples,
            std::int32_t* counts)
{
    for (Index k = from; k < to;) {
        const Mark mark = buffer.mark_at(k);
        const Index run = end_of_mark(&buffer.mark_at(k), 0, to - k, mark);
        const T* y = mark & patched ? buffer.patch_at(k) : buffer.input_at(k);
        (mark ? add_folds<T, true>
              : add_folds<T, false>)(as_rails(y), buffer.counts_at(k), offset,
                                     as_rails(samples + (k - from)),
                                     counts ? counts + rail_count<T> * (k - from) : nullptr, run,
                                     buffer.step,
                                     (mark == repaired_mark ? 2 : 1) * buffer.output_limit);
        k += run;
    }
}

template <class T>
void render_input(const Buffer<T>& buffer, Index from, Index to, T* samples, std::int32_t* counts)
{
    for (Index k = from; k < to; ++k)
        samples[k - from] =
            *(buffer.mark_at(k) & patched ? buffer.patch_at(k) : buffer.input_at(k));
    if (counts)
        std::fill_n(counts, rail_count<T> * (to - from), 0);
}

#define INSTANTIATE(T)                                                                             \
    template void render(const Buffer<T>&, Index, Index, Wide<T>, T*, std::int32_t*);              \
    template void render_input(const Buffer<T>&, Index, Index, T*, std::int32_t*);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
