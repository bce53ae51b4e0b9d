// SPDX-License-Identifier: GPL-3.0-or-later
// Rounds measured values to numbers that a user can read and type.
#pragma once

#include "kernel/require.h"

#include <cmath>
#include <locale>

namespace gr::unlimited::kernel
{

/// To `digits` significant digits. The result prints without a tail.
inline double rounded(double value, int digits)
{
    std::stringstream text;
    text.imbue(std::locale::classic());
    text.precision(digits);
    text << value;
    text >> value;
    return value;
}

/// The next number of two significant digits towards plus infinity.
inline double rounded_up(double value)
{
    if (value == 0)
        return 0;
    const double unit = std::pow(10.0, std::floor(std::log10(std::abs(value))) - 1);
    return rounded(unit * std::ceil(value / unit), 2);
}

/// The number of the fewest digits that lies within `tolerance` of `value`.
inline double simplest(double value, double tolerance)
{
    if (std::abs(value) <= tolerance)
        return 0;
    for (int digits = 1; digits < 12; ++digits)
        if (const double near = rounded(value, digits); std::abs(near - value) <= tolerance)
            return near;
    return rounded(value, 12);
}

inline double about(double value) { return rounded(value, 3); }

/// To three significant digits, but never past a limit.
inline double short_of(double limit, bool above)
{
    const double unit = std::pow(10.0, std::floor(std::log10(limit)) - 2);
    return about(unit * (above ? std::ceil(limit / unit) : std::floor(limit / unit)));
}

} // namespace gr::unlimited::kernel
