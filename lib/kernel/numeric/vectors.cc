// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/numeric/vectors.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel
{
namespace
{

UNLIMITED_MULTIVERSION
double real_dot(const double* weights, const double* x, int count)
{
    Pack<double>::type even{}, odd{};
    int i = 0;
    for (; i + 8 <= count; i += 8) {
        even += load(weights + i) * load(x + i);
        odd += load(weights + i + 4) * load(x + i + 4);
    }
    even += odd;
    double sum = (even[0] + even[2]) + (even[1] + even[3]);
    for (; i < count; ++i)
        sum += weights[i] * x[i];
    return sum;
}

/// The weights' imaginary parts are taken with this `Sign`.
template <int Sign>
UNLIMITED_MULTIVERSION Complex complex_dot(const Complex* weights, const Complex* x, int count)
{
    Pack<double>::type straight{}, crossed{};
    int i = 0;
    for (; i + 2 <= count; i += 2) {
        const auto w = load(as_rails(weights + i)), v = load(as_rails(x + i));
        straight += w * v;
        crossed += w * Pack<double>::type{v[1], v[0], v[3], v[2]};
    }
    const Complex sum{(straight[0] + straight[2]) - Sign * (straight[1] + straight[3]),
                      (crossed[0] + crossed[2]) + Sign * (crossed[1] + crossed[3])};
    return i < count ? sum + times(Sign > 0 ? weights[i] : std::conj(weights[i]), x[i]) : sum;
}

/// As many errors as fill `Packs` vectors.
template <int Packs, class S>
[[gnu::always_inline]] inline void filter_packs(const S* weights, int order, const S* x, S* errors)
{
    using Quad = Pack<double>::type;
    Quad straight[Packs] = {}, crossed[Packs] = {};
    for (int i = 0; i < order; ++i)
#pragma GCC unroll 8
        for (int pack = 0; pack < Packs; ++pack) {
            const Quad v = load(as_rails(x - order + i) + 4 * pack);
            straight[pack] += std::real(weights[i]) * v;
            if constexpr (rail_count<S> == 2)
                crossed[pack] += weights[i].imag() * v;
        }
#pragma GCC unroll 8
    for (int pack = 0; pack < Packs; ++pack) {
        const Quad c = crossed[pack];
        store(as_rails(errors) + 4 * pack,
              load(as_rails(x) + 4 * pack) - straight[pack] - Quad{-c[1], c[0], -c[3], c[2]});
    }
}

/// The last block overlaps the one before it. False if there are too few samples for one.
template <int Packs, class S>
[[gnu::always_inline]] inline bool filter_blocks(const S* weights, int order, const S* x, int count,
                                                 S* errors)
{
    constexpr int block = 4 * Packs / rail_count<S>;
    for (int k = 0; k < count && count >= block; k += block) {
        const int first = std::min(k, count - block);
        filter_packs<Packs>(weights, order, x + first, errors + first);
    }
    return count >= block;
}

template <class S>
UNLIMITED_MULTIVERSION bool filter_in_vectors(const S* weights, int order, const S* x, int count,
                                              S* errors)
{
    return filter_blocks<6>(weights, order, x, count, errors) ||
           filter_blocks<2>(weights, order, x, count, errors);
}

template <class S>
UNLIMITED_MULTIVERSION void reflect(S* __restrict forward, S* __restrict backward, S k, int count)
{
    for (int i = 0; i < count; ++i) {
        const S f = forward[i], b = backward[i];
        forward[i] = f + times(k, b);
        backward[i] = b + times(conjugate(k), f);
    }
}

} // namespace

double dot(const double* weights, const double* x, int count)
{
    return real_dot(weights, x, count);
}

Complex dot(const Complex* weights, const Complex* x, int count)
{
    return complex_dot<1>(weights, x, count);
}

Complex inner(const Complex* a, const Complex* b, int count)
{
    return complex_dot<-1>(a, b, count);
}

template <class S>
void prediction_errors(const S* weights, int order, const S* x, int count, S* errors)
{
    if (!filter_in_vectors(weights, order, x, count, errors))
        for (int k = 0; k < count; ++k)
            errors[k] = x[k] - dot(weights, x + k - order, order);
}

template void prediction_errors(const double*, int, const double*, int, double*);
template void prediction_errors(const Complex*, int, const Complex*, int, Complex*);

template <class S>
void raise_order(S* forward, S* backward, S k, int count)
{
    reflect(forward, backward, k, count);
}

template void raise_order(double*, double*, double, int);
template void raise_order(Complex*, Complex*, Complex, int);

} // namespace gr::unlimited::kernel
