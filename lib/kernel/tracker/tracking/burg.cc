// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/burg.h"

#include "kernel/numeric/simd.h"
#include "kernel/numeric/vectors.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

UNLIMITED_MULTIVERSION
double tapered_dot(const double* taper, const double* a, const double* b, int count)
{
    Pack<double>::type even{}, odd{};
    for (int i = 0; i < count; i += 8) {
        even += load(taper + i) * load(a + i) * load(b + i);
        odd += load(taper + i + 4) * load(a + i + 4) * load(b + i + 4);
    }
    even += odd;
    return even[0] + even[1] + even[2] + even[3];
}

UNLIMITED_MULTIVERSION
void parabola(double* taper, int count)
{
    for (int i = 0; i < count; ++i)
        taper[i] = (i + 1.0) * (count - i);
    std::fill_n(taper + count, 8, 0.0);
}

/// raise_order for I and Q in rows of their own.
UNLIMITED_MULTIVERSION
void reflect(double* __restrict forward_i, double* __restrict forward_q,
             double* __restrict backward_i, double* __restrict backward_q, Complex k, int count)
{
    for (int i = 0; i < count; ++i) {
        const Complex f{forward_i[i], forward_q[i]}, b{backward_i[i], backward_q[i]};
        const Complex ahead = f + times(k, b), behind = b + times(std::conj(k), f);
        forward_i[i] = ahead.real();
        forward_q[i] = ahead.imag();
        backward_i[i] = behind.real();
        backward_q[i] = behind.imag();
    }
}

} // namespace

template <class S>
Autoregression Burg<S>::fit(const S* x, int count, int order)
{
    Autoregression result;
    result.count = order - 1;
    result.variance = 1e-12;
    const int length = count - 1;
    for (int r = 0; r < rail_count<S>; ++r) {
        d_forward[r].fill(0);
        for (int i = 0; i < length; ++i) {
            d_forward[r][i] = as_rails(x + i + 1)[r] - as_rails(x + i)[r];
            result.variance += square(d_forward[r][i]) / (rail_count<S> * length);
        }
        d_backward[r] = d_forward[r];
    }

    for (int m = 1; m < order; ++m) {
        const int pairs = length - m;
        parabola(d_taper.data(), pairs);
        const auto dot = [&](const double* a, const double* b) {
            return tapered_dot(d_taper.data(), a, b, pairs);
        };
        const auto forward = [&](int r) { return d_forward[r].data() + m; };
        const auto backward = [&](int r) { return d_backward[r].data(); };

        // The constant acts as a trace of noise, so that silence gives no coefficient.
        double power = 1e-12 * pairs * pairs * pairs;
        Complex cross = 0;
        for (int r = 0; r < rail_count<S>; ++r) {
            power += dot(forward(r), forward(r)) + dot(backward(r), backward(r));
            cross += dot(forward(r), backward(r));
        }
        if constexpr (rail_count<S> == 2)
            cross.imag(dot(forward(1), backward(0)) - dot(forward(0), backward(1)));
        const Complex k = result.reflections[m - 1] = -2.0 * cross / power;
        if constexpr (rail_count<S> == 2)
            reflect(forward(0), forward(1), backward(0), backward(1), k, pairs);
        else
            raise_order(forward(0), backward(0), k.real(), pairs);
    }
    return result;
}

template class Burg<double>;
template class Burg<Complex>;

} // namespace gr::unlimited::kernel::tracker
