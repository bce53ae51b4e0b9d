// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic that reads the same for one path (float) and for eight side by side (Lanes).
#pragma once

#include "kernel/numeric/scalar.h"

// Inlining gives each function the instruction set of the multiversioned one that calls it.
#define UNLIMITED_INLINE [[gnu::always_inline]] inline

namespace gr::unlimited::kernel::tracker
{

using Lanes = Pack<float>::type;
using LaneIndices = Pack<std::int32_t>::type;
constexpr int lane_count = Pack<float>::lanes;

template <class V>
UNLIMITED_INLINE V filled(float value)
{
    return V{} + value;
}

template <class V>
UNLIMITED_INLINE V root(V x)
{
    if constexpr (std::is_same_v<V, float>)
        return std::sqrt(x);
    else {
        for (int i = 0; i < lane_count; ++i)
            x[i] = std::sqrt(x[i]);
        return x;
    }
}

/// The nearest whole number, for values within ±2²².
template <class V>
UNLIMITED_INLINE V whole(V x)
{
    constexpr float no_fraction = 3 << 22;
    return (x + no_fraction) - no_fraction;
}

/// The natural logarithm of a positive number, to 0.006.
template <class V>
UNLIMITED_INLINE V rough_log(V x)
{
    std::conditional_t<std::is_same_v<V, float>, std::int32_t, LaneIndices> bits;
    std::memcpy(&bits, &x, sizeof x);
    V exponent, mantissa;
    if constexpr (std::is_same_v<V, float>)
        exponent = static_cast<float>((bits >> 23) - 127);
    else
        exponent = __builtin_convertvector((bits >> 23) - 127, V);
    bits = (bits & 0x7fffff) | 0x3f800000;
    std::memcpy(&mantissa, &bits, sizeof x);
    // The parabola through ln 1 and ln 2 that errs least between them.
    const V above = mantissa - 1;
    return 0.693147f * exponent + above * (0.9333f - 0.24015f * above);
}

/// Lane i of the result is lane `from[i]` of `low` and `high` laid end to end.
UNLIMITED_INLINE Lanes gathered(Lanes low, Lanes high, LaneIndices from)
{
#if defined(__clang__)
    Lanes result;
    for (int i = 0; i < lane_count; ++i)
        result[i] = from[i] < lane_count ? low[from[i]] : high[from[i] - lane_count];
    return result;
#else
    return __builtin_shuffle(low, high, from);
#endif
}

/// A real or a complex number, with `V` for each rail.
template <class V, int Rails>
struct Number {
    V rail[Rails];

    template <class Function>
    UNLIMITED_INLINE static Number by_rail(Function function)
    {
        if constexpr (Rails == 1)
            return {{function(0)}};
        else
            return {{function(0), function(1)}};
    }

    UNLIMITED_INLINE Number operator+(const Number& b) const
    {
        return by_rail([&](int r) __attribute__((always_inline)) { return rail[r] + b.rail[r]; });
    }
    UNLIMITED_INLINE Number operator-(const Number& b) const
    {
        return by_rail([&](int r) __attribute__((always_inline)) { return rail[r] - b.rail[r]; });
    }
    UNLIMITED_INLINE Number operator*(const Number& b) const
    {
        if constexpr (Rails == 1)
            return {{rail[0] * b.rail[0]}};
        else
            return {{rail[0] * b.rail[0] - rail[1] * b.rail[1],
                     rail[0] * b.rail[1] + rail[1] * b.rail[0]}};
    }
    template <class Factor>
    UNLIMITED_INLINE Number scaled(Factor factor) const
    {
        return by_rail([&](int r) __attribute__((always_inline)) { return rail[r] * factor; });
    }
    UNLIMITED_INLINE Number conjugated() const
    {
        return by_rail([&](int r)
                           __attribute__((always_inline)) { return r ? -rail[r] : rail[r]; });
    }
    UNLIMITED_INLINE Number rounded() const
    {
        return by_rail([&](int r) __attribute__((always_inline)) { return whole(rail[r]); });
    }
    UNLIMITED_INLINE Number wrapped() const { return *this - rounded(); }
    /// Whether plain unwrapping would take this step.
    UNLIMITED_INLINE auto plain() const { return rounded().power() == 0; }
    UNLIMITED_INLINE V power() const
    {
        if constexpr (Rails == 1)
            return rail[0] * rail[0];
        else
            return rail[0] * rail[0] + rail[1] * rail[1];
    }
};

/// From one sample to the next, in fold steps.
template <int Rails>
using Step = Number<float, Rails>;

template <class S>
Step<rail_count<S>> as_step(S x)
{
    return Step<rail_count<S>>::by_rail([&](int r) { return static_cast<float>(as_rails(&x)[r]); });
}

template <class S>
S as_sample(Step<rail_count<S>> step)
{
    return narrow<S>(Complex(step.rail[0], step.rail[rail_count<S> - 1]));
}

/// Whether two steps that fold alike are whole folds apart.
template <int Rails>
bool differ(Step<Rails> a, Step<Rails> b)
{
    return (a - b).power() > 0.25f;
}

template <int Rails>
UNLIMITED_INLINE Step<Rails> lane(const Number<Lanes, Rails>& all, int i)
{
    Step<Rails> one;
    for (int r = 0; r < Rails; ++r)
        one.rail[r] = all.rail[r][i];
    return one;
}

template <int Rails>
UNLIMITED_INLINE void set_lane(Number<Lanes, Rails>& all, int i, Step<Rails> one)
{
    for (int r = 0; r < Rails; ++r)
        all.rail[r][i] = one.rail[r];
}

template <int Rails>
UNLIMITED_INLINE Number<Lanes, Rails> in_every_lane(Step<Rails> one)
{
    Number<Lanes, Rails> all;
    for (int r = 0; r < Rails; ++r)
        all.rail[r] = filled<Lanes>(one.rail[r]);
    return all;
}

} // namespace gr::unlimited::kernel::tracker
