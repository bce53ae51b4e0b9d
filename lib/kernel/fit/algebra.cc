// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/algebra.h"

#include "kernel/numeric/scalar.h"
#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

using Lanes = Pack<double>::type;

/// A pivot that rounding has left below this share of its diagonal entry is raised to it.
constexpr double least_pivot = 1e-14;

UNLIMITED_MULTIVERSION
void convolve_taps(const double* taps, int size, const double* in, double* out, int count)
{
    int k = 0;
    for (; k + 16 <= count; k += 16) {
        Lanes sums[4] = {};
        for (int lag = 0; lag < size; ++lag)
            for (int i = 0; i < 4; ++i)
                sums[i] += taps[lag] * load(in + k + 4 * i - lag);
        for (int i = 0; i < 4; ++i)
            store(out + k + 4 * i, sums[i]);
    }
    for (; k < count; ++k) {
        out[k] = 0;
        for (int lag = 0; lag < size; ++lag)
            out[k] += taps[lag] * in[k - lag];
    }
}

UNLIMITED_MULTIVERSION
void multiply_add(double* __restrict to, const double* __restrict from, double gain, int count)
{
    for (int i = 0; i < count; ++i)
        to[i] += gain * from[i];
}

} // namespace

void add_scaled(double* to, const double* from, double gain, int count)
{
    multiply_add(to, from, gain, count);
}

void convolve(const std::vector<double>& taps, const double* in, double* out, int count)
{
    convolve_taps(taps.data(), static_cast<int>(taps.size()), in, out, count);
}

BandMatrix::BandMatrix(int most_rows, int band)
    : d_band(band), d_values(most_rows * (band + 1) + band), d_first(most_rows)
{
}

double* BandMatrix::begin_row(int i, int first)
{
    d_rows = i + 1;
    d_first[i] = first;
    return row(i);
}

void BandMatrix::factor()
{
    for (int i = 0; i < d_rows; ++i) {
        double* own = row(i);
        for (int j = d_first[i]; j < i; ++j) {
            const int from = std::max(d_first[i], d_first[j]);
            own[j] = (own[j] - dot(own + from, row(j) + from, j - from)) / diagonal(j);
        }
        const double pivot = own[i] - dot(own + d_first[i], own + d_first[i], i - d_first[i]);
        own[i] = std::sqrt(std::fmax(pivot, least_pivot * own[i]));
    }
}

void BandMatrix::forward(double* v) const
{
    for (int i = 0; i < d_rows; ++i)
        v[i] = (v[i] - dot(row(i) + d_first[i], v + d_first[i], i - d_first[i])) / diagonal(i);
}

void BandMatrix::backward(double* v) const
{
    for (int i = d_rows - 1; i >= 0; --i) {
        v[i] /= diagonal(i);
        add_scaled(v + d_first[i], row(i) + d_first[i], -v[i], i - d_first[i]);
    }
}

} // namespace gr::unlimited::kernel::fit
