// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/verdict.h"

#include <numeric>

namespace gr::unlimited::kernel::fit
{
namespace
{

/// White noise's power over its lower quartile in stretches of 16 samples. The quartile holds
/// while up to three quarters of a window are spoilt.
constexpr double over_quartile = 1.34;

/// A stretch without lock counts against a band like a residual this many nepers larger in power.
constexpr double unlocked_cost = 4;

/// Keeps samples without noise from favouring any band, as a share of the least typical power.
constexpr double power_floor = 0.1;

} // namespace

Verdict::Verdict(int samples) : d_energies((samples + 2 * judged) / stride)
{
    d_powers.reserve(samples / judged + 2);
}

void Verdict::update(const double* residual, const Span& span)
{
    std::fill(d_energies.begin(), d_energies.end(), 0.0);
    for (int i = span.begin / stride; i * stride < span.end; ++i) {
        const double* errors = residual + i * stride;
        d_energies[i] = std::inner_product(errors, errors + stride, errors, 0.0);
    }
}

double Verdict::power(int start) const
{
    const double* energies = &d_energies[start / stride];
    return std::accumulate(energies, energies + judged / stride, 0.0) / judged;
}

void Verdict::measure(const Band& band, const double* residual, const Span& span, int sound)
{
    update(residual, span);
    d_powers.clear();
    int start = span.begin / stride * stride;
    do {
        d_powers.push_back(power(start));
        start += judged;
    } while (start + judged <= sound);

    const auto quartile = d_powers.begin() + d_powers.size() / 4;
    std::nth_element(d_powers.begin(), quartile, d_powers.end());
    d_measured = std::max(over_quartile * *quartile, power_floor * band.least);
    d_typical = std::clamp(d_measured, band.least, band.most);
    d_telling = std::max(d_typical, band.telling);
    d_limit = band.limit(d_typical);

    // The filters are monic, so the logarithms of their errors' powers compare their likelihoods.
    d_unlikelihood = d_unlocked = 0;
    for (double power : d_powers) {
        d_unlikelihood += std::log(power + power_floor * band.least);
        d_unlocked += power > d_limit;
    }
}

double Verdict::cost(int excused) const
{
    return d_unlikelihood + unlocked_cost * std::max(d_unlocked - excused, 0);
}

} // namespace gr::unlimited::kernel::fit
