// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/vectors.h"

#include "kernel/simd.h"

namespace gr::unlimited::kernel::unfold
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

UNLIMITED_MULTIVERSION
Complex complex_dot(const Complex* weights, const Complex* x, int count)
{
    Pack<double>::type straight{}, crossed{};
    int i = 0;
    for (; i + 2 <= count; i += 2) {
        const auto w = load(as_rails(weights + i)), v = load(as_rails(x + i));
        straight += w * v;
        crossed += w * Pack<double>::type{v[1], v[0], v[3], v[2]};
    }
    const Complex sum{(straight[0] + straight[2]) - (straight[1] + straight[3]),
                      (crossed[0] + crossed[2]) + (crossed[1] + crossed[3])};
    return i < count ? sum + times(weights[i], x[i]) : sum;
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
    return complex_dot(weights, x, count);
}

template <class S>
void raise_order(S* forward, S* backward, S k, int count)
{
    reflect(forward, backward, k, count);
}

template void raise_order(double*, double*, double, int);
template void raise_order(Complex*, Complex*, Complex, int);

} // namespace gr::unlimited::kernel::unfold
