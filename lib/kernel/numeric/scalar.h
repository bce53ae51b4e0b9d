// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic that reads the same for one rail (real) and two (I and Q).
#pragma once

#include "kernel/numeric/rails.h"
#include "kernel/numeric/rounding.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <utility>

namespace gr::unlimited::kernel
{

using Index = std::int64_t;
using Complex = std::complex<double>;

/// Later than any sample, with room to add to it.
constexpr Index never = INT64_MAX / 4;

constexpr double pi = 3.14159265358979323846;

/// The sample type in double precision.
template <class T>
using Wide = std::conditional_t<rail_count<T> == 2, Complex, double>;

#define UNLIMITED_FOR_EACH_SAMPLE(APPLY)                                                           \
    APPLY(float) APPLY(double) APPLY(std::complex<float>) APPLY(std::complex<double>)

template <class T>
const rail_t<T>* as_rails(const T* samples)
{
    return reinterpret_cast<const rail_t<T>*>(samples);
}

template <class T>
rail_t<T>* as_rails(T* samples)
{
    return reinterpret_cast<rail_t<T>*>(samples);
}

/// Room for `Size` samples. Unlike an array of complex numbers, it costs nothing to make.
template <class S, int Size>
class Scratch
{
public:
    Scratch() {}
    S* data() { return reinterpret_cast<S*>(d_rails); }
    const S* data() const { return reinterpret_cast<const S*>(d_rails); }
    S& operator[](Index i) { return data()[i]; }
    const S& operator[](Index i) const { return data()[i]; }

private:
    alignas(32) rail_t<S> d_rails[rail_count<S> * Size];
};

template <class R>
R nearest(R x)
{
    return nearest_integer(x);
}
inline Complex nearest(Complex x) { return {nearest(x.real()), nearest(x.imag())}; }

inline double conjugate(double x) { return x; }
inline float conjugate(float x) { return x; }
template <class R>
std::complex<R> conjugate(std::complex<R> x)
{
    return std::conj(x);
}

inline double square(double x) { return x * x; }
inline double square(Complex x) { return x.real() * x.real() + x.imag() * x.imag(); }

/// The larger rail's magnitude.
inline double largest(double x) { return std::abs(x); }
inline double largest(Complex x)
{
    // Written so that a NaN on either rail comes through.
    const double i = std::abs(x.real()), q = std::abs(x.imag());
    return i > q || i != i ? i : q;
}

/// A product without std::complex's recovery of infinities, which blocks vectorisation.
inline double times(double a, double b) { return a * b; }
inline Complex times(Complex a, Complex b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

template <class S>
S narrow(Complex x)
{
    if constexpr (rail_count<S> == 1)
        return x.real();
    else
        return x;
}

/// 256 bits of `R`, which the compiler maps onto the target's own vectors.
template <class R>
struct Pack {
    typedef R type __attribute__((vector_size(32)));
    static constexpr int lanes = 32 / sizeof(R);
};

template <class R>
[[gnu::always_inline]] inline typename Pack<R>::type load(const R* from)
{
    typename Pack<R>::type pack;
    std::memcpy(&pack, from, sizeof pack);
    return pack;
}

template <class R>
[[gnu::always_inline]] inline void store(R* to, const typename Pack<R>::type& pack)
{
    std::memcpy(to, &pack, sizeof pack);
}

/// Whether any bit is set in a pack of integers.
template <class V>
[[gnu::always_inline]] inline bool any(V pack)
{
    const auto words = reinterpret_cast<Pack<std::uint64_t>::type>(pack);
    const auto halves =
        __builtin_shufflevector(words, words, 0, 1) | __builtin_shufflevector(words, words, 2, 3);
    return halves[0] | halves[1];
}

} // namespace gr::unlimited::kernel
