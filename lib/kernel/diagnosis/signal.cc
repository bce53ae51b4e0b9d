// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/signal.h"

#include "kernel/diagnosis/segments.h"
#include "kernel/diagnosis/shape.h"
#include "kernel/numeric/digits.h"

#include <numeric>

namespace gr::unlimited::kernel::diagnosis
{
namespace
{
using Powers = std::vector<double>;

constexpr int longest_segment = 2048;

/// In fold steps. A part of the signal that is smaller than 10-bit quantization counts as noise.
constexpr double negligible = 3e-4;
/// Beside carriers, a converter's errors gather in spurs. Up to those of 4 bits, they are noise
/// too.
constexpr double largest_spurs = 0.02;

double mean(const Powers& power)
{
    return std::accumulate(power.begin(), power.end(), 0.0) / power.size();
}

/// The level of the noise, for a signal that leaves a sixth of the spectrum empty.
double noise_floor(const Powers& power)
{
    constexpr int reach = 4;
    const int bins = power.size();
    Powers smooth(bins), empty;
    for (int i = 0; i < bins; ++i)
        for (int j = -reach; j <= reach; ++j)
            smooth[i] += power[(i + j + bins) % bins] / (2 * reach + 1);
    // Even a single segment's noise seldom passes 6 times that quantile.
    std::copy_if(smooth.begin(), smooth.end(), std::back_inserter(empty),
                 [limit = 6 * quantile(smooth, 1.0 / 6)](double value) { return value <= limit; });
    return mean(empty);
}

/// How many of the bins from `first` on hold less signal together than `allowed`.
template <class Bin>
int empty_bins(Bin first, int count, double floor, double allowed)
{
    int empty = 0;
    for (double sum = 0; empty < count; ++empty)
        if ((sum += std::max(first[empty] - 2 * floor, 0.0)) > allowed)
            break;
    return empty;
}

std::vector<double> carriers(const Powers& power, const Segments& segments, double floor, bool iq)
{
    constexpr double weakest = 1e-4, least_share = 0.99; // of the signal's power
    constexpr double widest = 1.25;                      // times a pure tone's width
    const int bins = power.size(), reach = std::lround(0.8 * segments.lobe() * bins);
    const double total = (mean(power) - floor) * bins;
    std::vector<double> found;
    double share = 0;
    for (int i = iq ? 0 : bins / 2; i < bins; ++i) {
        double sum = 0, first = 0, second = 0;
        bool highest = power[i] > 30 * floor;
        for (int j = -reach; j <= reach && highest; ++j) {
            const double value = power[(i + j + bins) % bins];
            highest = j < 0 ? value < power[i] : value <= power[i];
            sum += value;
            first += value * j;
            second += value * j * j;
        }
        // Taking out each segment's mean spoils a carrier that is next to 0 Hz.
        if (!highest || sum < weakest * total || std::abs(i - bins / 2) < reach)
            continue;
        if (second / sum - square(first / sum) < square(widest * segments.tone_width() * bins)) {
            found.push_back((i + first / sum) / bins - 0.5);
            share += (iq ? 1 : 2) * sum / total;
        }
    }
    return share >= least_share ? found : std::vector<double>();
}

double quantization_noise(const unfolder_settings& s)
{
    return s.bits ? std::ldexp(s.threshold, -*s.bits) / std::sqrt(3.0) : 0;
}

} // namespace

std::optional<Signal> measure(const Stretch& samples, const std::vector<Mark>& marks, double step)
{
    Signal signal{};
    std::vector<bool> usable(marks.size());
    for (Index k = 0; k < samples.size(); ++k)
        if ((usable[k] = recovered(marks[k])))
            signal.peak = std::max(signal.peak, largest(samples.at(k)));
    const Segments segments(usable, longest_segment, signal.peak / (negligible * step));
    if (segments.starts().empty())
        return std::nullopt;

    const int bins = segments.bins(), middle = bins / 2;
    const Powers power = segments.power(samples);
    const double floor = noise_floor(power);
    const double allowed = std::max(floor, square(negligible * step)) * bins / 4;
    const int first = samples.iq() ? 0 : middle, count = bins - first;
    signal.carriers = carriers(power, segments, floor, samples.iq());
    const auto empty = [&](auto from) {
        const int clear = empty_bins(from, count, floor, allowed), skirt = segments.lobe() * bins;
        if (signal.carriers.empty())
            return clear;
        return std::max(clear, empty_bins(from, count, floor, square(largest_spurs * step) * bins) -
                                   skirt);
    };
    int low = first + empty(power.begin() + first), high = bins - 1 - empty(power.rbegin());
    if (low > high) // nothing stands out from the noise
        low = high = middle;

    Powers outside(power.begin() + first, power.begin() + low);
    outside.insert(outside.end(), power.begin() + high + 1, power.end());
    signal.noise_rms = std::sqrt(outside.empty() ? floor : std::max(floor, mean(outside)));
    signal.low = std::max(low - 1.0, double(first)) / bins - 0.5;
    signal.high = (high + 1.0) / bins - 0.5;
    signal.resolution = segments.lobe() + 1.0 / bins;
    if (low >= high)
        signal.carriers.clear();
    return signal;
}

void set_band(unfolder_settings& s, const Signal& signal, bool iq)
{
    // A lower edge that would narrow the band by less than this is not worth stating.
    constexpr double worthwhile = 0.2;
    const double nyquist = s.samp_rate / 2, top = std::max(signal.high, -signal.low);
    const bool whole = signal.high - signal.low > (1 - worthwhile) * top * (iq ? 2 : 1);
    const double room = (signal.high - signal.low) / 40;
    const auto edge = [&](double frequency) {
        return std::clamp(simplest(frequency * s.samp_rate, room * s.samp_rate), -nyquist, nyquist);
    };
    s.max_freq = edge((whole ? top : signal.high) + room);
    s.min_freq = whole ? std::nullopt : std::optional(edge(signal.low - room));
}

void set_amplitude(unfolder_settings& s, const Signal& signal)
{
    // Noise-like signals peak a quarter higher in a billion samples than in a few thousand, and
    // again as much if those few thousand were quiet.
    constexpr double room = 1.6;
    s.max_amplitude = rounded_up(room * std::max(signal.peak, s.threshold));
}

void set_noise(unfolder_settings& s, const Signal& signal)
{
    // The measured rms is good to a tenth.
    const double quantization = quantization_noise(s);
    s.noise_rms = signal.noise_rms > 1.1 * quantization
                      ? rounded(std::sqrt(square(signal.noise_rms) - square(quantization)), 2)
                      : 0;
}

double declared_noise(const unfolder_settings& s)
{
    return std::hypot(s.noise_rms, quantization_noise(s));
}

} // namespace gr::unlimited::kernel::diagnosis
