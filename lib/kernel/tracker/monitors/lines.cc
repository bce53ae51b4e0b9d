// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/lines.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A stretch is so many hops long. Its taper is the fourth power of a sine, whose sidelobes fall by
/// 30 dB an octave, and are zero at the other harmonics.
constexpr std::size_t hops = 4;
constexpr double mean_taper = 3.0 / 8;

/// The sum of one stretch's correlations with all stretches, in white noise.
constexpr double overlap = 1 + 2 * 0.486 + 2 * 0.043;

/// The same for their squares, which tells how many are independent.
constexpr double squared_overlap = 1 + 2 * 0.486 * 0.486;

/// Refinement takes this many times as many stretches. The spectrum counts as flat if the two
/// variances are within a factor that chance passes once in twenty times.
constexpr std::size_t refinement = 6;
constexpr double flat = 2.2;

/// The energy of the changes between stretches, over that of their scatter, is near 1 for noise.
/// It is below this for a tone that turns less than 1.5 times in all the samples.
constexpr double smooth = 0.35;

/// Single precision leaves lines up to this size.
constexpr double resolution = 1e-6;

Line summarise(const std::vector<Complex>& stretches)
{
    const double count = stretches.size();
    Line line{};
    for (Complex value : stretches)
        line.amplitude += value / count;
    double scatter = 0, change = 0;
    for (std::size_t i = 0; i < stretches.size(); ++i) {
        scatter += square(stretches[i] - line.amplitude);
        change += i ? square(stretches[i] - stretches[i - 1]) : 0;
        line.swing = std::max(line.swing, square(stretches[i] - line.amplitude));
    }
    line.swing = std::sqrt(line.swing);
    line.variance = scatter / (count - overlap) * overlap / count + square(resolution);
    line.freedom = count / squared_overlap - 1;
    line.drifts = change < smooth * scatter;
    return line;
}

/// The stretches begin about 1 / `pieces` of the samples apart.
template <class S>
std::vector<Line> measure(const std::vector<S>& x, int period, std::size_t pieces)
{
    const std::size_t hop = x.size() / (pieces * period) * period;
    std::vector<double> taper(hops * hop);
    const Complex step = std::polar(1.0, pi / taper.size());
    Complex turn = std::polar(1.0, pi / taper.size() / 2);
    for (double& weight : taper) {
        weight = square(square(turn.imag())) / mean_taper * period / taper.size();
        turn = times(turn, step);
    }

    // Whole periods are left out at the start, so that the stretches reach the latest samples.
    std::vector<std::vector<Complex>> measured(period);
    for (std::size_t from = x.size() % hop / period * period; from + taper.size() <= x.size();
         from += hop) {
        std::vector<S> cycle(period);
        for (std::size_t i = 0; i < taper.size(); i += period)
            for (int k = 0; k < period; ++k)
                cycle[k] += taper[i + k] * x[from + i + k];
        const auto amplitudes = harmonics(cycle);
        for (int h = 0; h < period; ++h)
            measured[h].push_back(amplitudes[h]);
    }
    std::vector<Line> lines(period);
    std::transform(measured.begin(), measured.end(), lines.begin(), summarise);
    return lines;
}

} // namespace

template <class S>
std::vector<Complex> harmonics(const std::vector<S>& cycle)
{
    const std::size_t period = cycle.size();
    const Complex step = std::polar(1.0, -2 * pi / period);
    std::vector<Complex> amplitudes(period);
    Complex turn = 1;
    for (Complex& amplitude : amplitudes) {
        for (std::size_t k = period; k-- > 0;)
            amplitude = times(amplitude, turn) + cycle[k];
        amplitude /= double(period);
        turn = times(turn, step);
    }
    return amplitudes;
}

template <class S>
std::vector<Line> measure_lines(const std::vector<S>& x, int period)
{
    return measure(x, period, least_periods);
}

template <class S>
void refine_lines(const std::vector<S>& x, std::vector<Line>& lines)
{
    const std::size_t period = lines.size(), pieces = refinement * least_periods;
    if (x.size() < pieces * period)
        return;
    const std::vector<Line> refined = measure(x, static_cast<int>(period), pieces);
    for (std::size_t h = 0; h < period; ++h)
        if (const double ratio = refined[h].variance / lines[h].variance;
            !lines[h].drifts && ratio < flat && ratio > 1 / flat)
            lines[h] = refined[h];
}

#define INSTANTIATE_WIDE(S)                                                                        \
    template std::vector<Line> measure_lines(const std::vector<S>&, int);                          \
    template void refine_lines(const std::vector<S>&, std::vector<Line>&);                         \
    template std::vector<Complex> harmonics(const std::vector<S>&);
INSTANTIATE_WIDE(double)
INSTANTIATE_WIDE(Complex)

} // namespace gr::unlimited::kernel::tracker
