// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/rounding.h"
#include <cmath>
#include <cstddef>

namespace gr::unlimited::kernel
{

/*!
 * The paper's centred modulo onto [-λ, λ), λ being threshold rounded to the samples' precision.
 * The result is exact for every finite input; NaN and infinity give NaN. in and out must not
 * overlap. Complex samples are passed as twice as many real ones.
 */
void fold(const float* in, float* out, std::size_t count, double threshold);
void fold(const double* in, double* out, std::size_t count, double threshold);

/*!
 * x less a whole number of steps, rounded once. The true remainder is representable, so a result
 * strictly within ±step/2 is exact. Any other comes from a tie, a huge x or a non-finite one.
 */
template <class R>
inline R try_fold(R x, R step, R inverse_step)
{
    return std::fma(-nearest_integer(x * inverse_step), step, x);
}

//! fold() for one sample and a threshold known to be valid.
template <class R>
inline R fold_sample(R x, R threshold)
{
    const R step = 2 * threshold;
    R y = try_fold(x, step, 1 / step);
    if (!(std::abs(y) < threshold))
        y = std::remainder(x, step);
    return y == threshold ? -threshold : y;
}

} // namespace gr::unlimited::kernel
