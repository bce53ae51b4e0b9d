// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/rounding.h"
#include <cmath>
#include <cstddef>

namespace gr::unlimited::kernel
{

//! The paper's mid-rise set: 2^bits levels at the centres of equal cells that tile [-λ, λ).
template <class R>
class levels
{
public:
    //! Both values must be valid.
    levels(double threshold, int bits)
        : d_half(static_cast<R>(1 << (bits - 1))), d_step(static_cast<R>(threshold) / d_half)
    {
    }

    //! The cell that holds y, from -2^(bits-1) to 2^(bits-1) - 1, saturating. NaN gives NaN.
    R cell(R y) const
    {
        // The sign of the fused remainder makes this an exact floor, even at 24 bits in a float.
        const R nearest = nearest_integer(y / d_step);
        const R below = std::fma(-nearest, d_step, y) + R(0);
        R index = nearest + (std::copysign(R(0.5), below) - R(0.5));
        index = index < -d_half ? -d_half : index;
        return index > d_half - 1 ? d_half - 1 : index;
    }

    R centre(R cell) const { return (cell + R(0.5)) * d_step; }
    R nearest(R y) const { return centre(cell(y)); }

private:
    R d_half;
    R d_step;
};

//! Rounds each sample to its level. Complex samples are passed as twice as many real ones.
void quantize(const float* in, float* out, std::size_t count, double threshold, int bits);
void quantize(const double* in, double* out, std::size_t count, double threshold, int bits);

} // namespace gr::unlimited::kernel
