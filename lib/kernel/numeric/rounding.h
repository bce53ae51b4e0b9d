// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <limits>

namespace gr::unlimited::kernel
{

/*!
 * The nearest integer, in a form that compilers vectorise without -ffast-math: a sum with
 * 1/epsilon has no bits left for a fraction. Larger values give some integer close by.
 */
template <class R>
inline R nearest_integer(R value)
{
    const R shift = std::copysign(1 / std::numeric_limits<R>::epsilon(), value);
    return (value + shift) - shift;
}

} // namespace gr::unlimited::kernel
