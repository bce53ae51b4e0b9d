// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/spectrum.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

struct Node {
    double frequency, share;
};

std::vector<Node> normalised(std::vector<Node> lines)
{
    double total = 0;
    for (const auto& line : lines)
        total += line.share;
    for (auto& line : lines)
        line.share /= total;
    return lines;
}

/// Nodes round the whole circle, closest together in the band.
std::vector<Node> skirted(const Band& band, int skirt)
{
    constexpr int count = 512;
    const double cutoff = (band.high - band.low) / 2, extent = std::asinh(0.5 / cutoff);
    std::vector<Node> lines(count);
    for (int i = 0; i < count; ++i) {
        const double t = extent * ((2 * i + 1.0) / count - 1), offset = std::sinh(t);
        lines[i] = {band.low + cutoff * (1 + offset),
                    std::cosh(t) / (1 + std::pow(offset, 2 * skirt))};
    }
    return normalised(lines);
}

/// Chebyshev nodes across the band, enough to integrate a squared filter of `order`.
std::vector<Node> quadrature(const Band& band, int order, bool edges)
{
    const double width = band.high - band.low;
    const int count = 16 + static_cast<int>(order * (0.75 + 2 * width));
    std::vector<Node> lines(count);
    for (int i = 0; i < count; ++i) {
        const double angle = pi * (i + 0.5) / count;
        lines[i] = {band.low + width * (1 - std::cos(angle)) / 2, edges ? 1 : std::sin(angle)};
    }
    return normalised(lines);
}

} // namespace

// The lattice recursion runs on the filters' values at spectral lines. Unlike the normal
// equations, it never squares the dynamic range, which can pass 1e8 in amplitude.
Autoregression Spectrum::fit(int zeros, int order) const
{
    std::vector<Complex> delay, forward;
    const auto add = [&](double frequency, double amplitude) {
        delay.push_back(std::polar(1.0, -2 * pi * frequency));
        const double difference = std::abs(2 * std::sin(pi * frequency));
        forward.push_back(amplitude * std::pow(difference, zeros));
    };
    for (const auto& line : skirt ? skirted(band, skirt) : quadrature(band, order, edges))
        add(line.frequency, signal * std::sqrt(line.share));
    const int white = order + 2;
    for (int i = 0; i < white; ++i)
        add((i + 0.5) / white, noise / std::sqrt(white));

    const bool real_taps = band.symmetric();
    Autoregression result;
    result.zeros = zeros;
    result.count = order - zeros;
    result.variance = 0;
    for (const auto& value : forward)
        result.variance += square(value);

    auto backward = forward;
    for (int m = 0; m < result.count; ++m) {
        Complex cross = 0;
        double power = 0;
        for (std::size_t i = 0; i < delay.size(); ++i) {
            backward[i] = times(backward[i], delay[i]);
            cross += times(forward[i], std::conj(backward[i]));
            power += square(backward[i]);
        }
        const Complex k = result.reflections[m] = -(real_taps ? cross.real() : cross) / power;
        for (std::size_t i = 0; i < delay.size(); ++i) {
            const Complex ahead = forward[i];
            forward[i] += times(k, backward[i]);
            backward[i] += times(std::conj(k), ahead);
        }
    }
    return result;
}

Leakage::Leakage(const Filter& filter, int order, const Band& band) : noise(0), flat(0), tone(0)
{
    for (int lag = 0; lag <= order; ++lag)
        noise += square(filter[lag]);
    for (const auto& line : quadrature(band, order, false)) {
        const double gain = square(response(filter, order, line.frequency));
        flat += line.share * gain;
        tone = std::max(tone, gain);
    }
    for (double edge : {band.low, band.high})
        tone = std::max(tone, square(response(filter, order, edge)));
    noise = std::sqrt(noise);
    flat = std::sqrt(flat);
    tone = std::sqrt(tone);
}

// A saddlepoint approximation: quantization noise is bounded, so its tail through a short filter
// is far thinner than a Gaussian's.
double slip_chance(const Filter& filter, int order, double signal, const Noise& noise)
{
    std::vector<double> reaches;
    double gaussian = signal * signal;
    for (int lag = 0; lag <= order; ++lag) {
        gaussian += square(filter[lag]) * square(noise.gaussian);
        for (double tap : {filter[lag].real(), filter[lag].imag()})
            if (const double reach = std::abs(tap) * noise.uniform; reach > 0)
                reaches.push_back(reach);
    }

    // The cumulant generating function and its first two derivatives.
    const auto cumulants = [&](double t) {
        std::array<double, 3> k{gaussian * t * t / 2, gaussian * t, gaussian};
        for (double reach : reaches) {
            const double a = reach * t;
            if (a < 1e-2) {
                k = {k[0] + a * a / 6, k[1] + reach * a / 3, k[2] + reach * reach / 3};
                continue;
            }
            const double fade = std::exp(-2 * a);
            k[0] += a + std::log((1 - fade) / (2 * a));
            k[1] += reach * ((1 + fade) / (1 - fade) - 1 / a);
            k[2] += reach * reach * (1 / (a * a) - 4 * fade / square(1 - fade));
        }
        return k;
    };

    // The slope is concave, so Newton's steps from zero rise to the saddlepoint.
    double t = 0;
    auto k = cumulants(t);
    for (int round = 0; round < 60 && 0.5 - k[1] > 1e-6; ++round) {
        t += (0.5 - k[1]) / k[2];
        k = cumulants(t);
        if (k[0] - 0.5 * t < -700)
            return 0;
    }
    const double w = std::sqrt(std::max(t - 2 * k[0], 1e-300));
    const double deviate = w + std::log(t * std::sqrt(k[2]) / w) / w;
    return w < 0.01 ? 1 : std::min(1.0, std::erfc(deviate / std::sqrt(2.0)));
}

} // namespace gr::unlimited::kernel::tracker
