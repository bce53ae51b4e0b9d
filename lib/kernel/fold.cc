// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fold.h"
#include "kernel/numeric/simd.h"
#include "kernel/require.h"
#include <algorithm>

namespace gr::unlimited::kernel
{
namespace
{

template <class R>
UNLIMITED_MULTIVERSION void fold_all(const R* __restrict in, R* __restrict out, std::size_t count,
                                     R threshold) noexcept
{
    // Short enough that a second pass over a batch finds it in the first-level cache.
    constexpr std::size_t batch = 1024;
    const R step = 2 * threshold;
    const R inverse_step = 1 / step;
    for (std::size_t first = 0; first < count; first += batch) {
        const std::size_t last = std::min(count, first + batch);
        unsigned in_doubt = 0;
        for (std::size_t k = first; k < last; ++k) {
            out[k] = try_fold(in[k], step, inverse_step);
            in_doubt += !(std::abs(out[k]) < threshold);
        }
        if (in_doubt == 0)
            continue;
        for (std::size_t k = first; k < last; ++k)
            if (!(std::abs(out[k]) < threshold))
                out[k] = fold_sample(in[k], threshold);
    }
}

} // namespace

void fold(const float* in, float* out, std::size_t count, double threshold)
{
    fold_all(in, out, count, static_cast<float>(checked_threshold(threshold)));
}

void fold(const double* in, double* out, std::size_t count, double threshold)
{
    fold_all(in, out, count, checked_threshold(threshold));
}

} // namespace gr::unlimited::kernel
