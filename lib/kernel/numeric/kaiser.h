// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::unlimited::kernel
{

/// Kaiser's window, for `place` from -1 to 1. Its peak is that at 0, not 1.
inline double kaiser(double place, double beta)
{
    return std::abs(place) > 1 ? 0 : std::cyl_bessel_i(0.0, beta * std::sqrt(1 - place * place));
}

/// A sinc with its first zero at 1/width, under such a window that ends at ±reach.
inline double windowed_sinc(double time, double width, double reach, double beta)
{
    const double angle = M_PI * width * time;
    return kaiser(time / reach, beta) * (angle == 0 ? 1 : std::sin(angle) / angle);
}

} // namespace gr::unlimited::kernel
