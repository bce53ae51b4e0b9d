// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/pulse.h"

#include "kernel/fit/algebra.h"
#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// Cubics a sample. They follow a shape that lies below half the rate to 1e-6 of a fold, and the
/// corner of one that settles in two samples to 2e-4.
constexpr int pieces = 16;

UNLIMITED_MULTIVERSION
void evaluate(const double* __restrict c, int n, double u, double* __restrict value,
              double* __restrict slope)
{
    for (int i = 0; i < n; ++i)
        value[i] = c[i] + u * (c[n + i] + u * (c[2 * n + i] + u * c[3 * n + i]));
    if (slope)
        for (int i = 0; i < n; ++i)
            slope[i] = pieces * (c[n + i] + u * (2 * c[2 * n + i] + 3 * u * c[3 * n + i]));
}

} // namespace

Pulse::Pulse(const FoldShape& shape, const std::vector<double>& taps, int ahead,
             std::optional<int> mode)
{
    const auto g = [&](double time) { return mode ? shape.mode(*mode, time) : shape(time); };
    const int lead = static_cast<int>(std::ceil(shape.lead())), size = taps.size();
    const int span = lead + static_cast<int>(std::ceil(shape.tail())) + 2;
    d_first = -lead - ahead;
    const int n = d_length = (span + size + 2) / 4 * 4;

    // Each cubic passes through the ends and the thirds of its piece.
    std::vector<double> nodes((3 * pieces + 1) * n), difference(size + n);
    for (int node = 0; node <= 3 * pieces; ++node) {
        const double time = node / (3.0 * pieces);
        for (int i = 0; i < span; ++i)
            difference[size + i] = g(i - lead - time) - g(i - 1 - lead - time);
        convolve(taps, &difference[size], &nodes[node * n], n);
    }
    d_coefficients.resize(pieces * 4 * n);
    for (int piece = 0; piece < pieces; ++piece)
        for (int i = 0; i < n; ++i) {
            const double* f = &nodes[3 * piece * n + i];
            double* c = &d_coefficients[4 * piece * n + i];
            c[0] = f[0];
            c[n] = -5.5 * f[0] + 9 * f[n] - 4.5 * f[2 * n] + f[3 * n];
            c[2 * n] = 9 * f[0] - 22.5 * f[n] + 18 * f[2 * n] - 4.5 * f[3 * n];
            c[3 * n] = -4.5 * f[0] + 13.5 * f[n] - 13.5 * f[2 * n] + 4.5 * f[3 * n];
        }
}

void Pulse::at(double time, double* value, double* slope) const
{
    const double place = (time - std::floor(time)) * pieces;
    const int piece = std::min(static_cast<int>(place), pieces - 1);
    evaluate(&d_coefficients[4 * piece * d_length], d_length, place - piece, value, slope);
}

std::vector<Pulse> mode_pulses(const FoldShape& shape, const std::vector<double>& taps)
{
    std::vector<Pulse> pulses;
    for (int mode = 0; mode < shape.modes(); ++mode)
        pulses.emplace_back(shape, taps, 0, mode);
    return pulses;
}

} // namespace gr::unlimited::kernel::fit
