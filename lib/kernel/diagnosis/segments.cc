// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/segments.h"

#include "kernel/numeric/kaiser.h"

#include <numeric>

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

constexpr int shortest = 16;

/// Segments overlap by three quarters, since the window leaves little of their ends.
constexpr int overlap = 4;

struct Run {
    Index start, length;
};

std::vector<Run> runs_of(const std::vector<bool>& usable)
{
    std::vector<Run> runs;
    for (std::size_t k = 0; k < usable.size(); ++k) {
        if (usable[k] && (k == 0 || !usable[k - 1]))
            runs.push_back({static_cast<Index>(k), 0});
        if (usable[k])
            ++runs.back().length;
    }
    return runs;
}

/// Half of the usable samples are in runs of this length or more.
Index typical_length(std::vector<Run> runs)
{
    std::sort(runs.begin(), runs.end(), [](Run a, Run b) { return a.length > b.length; });
    Index total = 0, covered = 0;
    for (const Run& run : runs)
        total += run.length;
    for (const Run& run : runs)
        if (2 * (covered += run.length) >= total)
            return run.length;
    return 0;
}

/// Stockham's radix-2 transform. `turns` go clockwise through half a circle.
void fourier(std::vector<Complex>& values, const std::vector<Complex>& turns)
{
    const std::size_t half = values.size() / 2;
    std::vector<Complex> next(values.size());
    for (std::size_t stride = 1; stride <= half; stride *= 2) {
        for (std::size_t group = 0; group < half; group += stride)
            for (std::size_t i = group; i < group + stride; ++i) {
                next[i + group] = values[i] + values[i + half];
                next[i + group + stride] = times(values[i] - values[i + half], turns[group]);
            }
        values.swap(next);
    }
}

} // namespace

Segments::Segments(const std::vector<bool>& usable, int longest, double dynamic_range)
    // A Kaiser window leaks about exp(2 - beta) of a tone's amplitude beyond its main lobe.
    : d_beta(std::clamp(std::log(dynamic_range) + 2, 6.0, 24.0))
{
    const auto runs = runs_of(usable);
    const Index length = std::clamp<Index>(typical_length(runs), shortest, longest);
    for (const Run& run : runs)
        for (Index at = 0; at + length <= run.length; at += length / overlap)
            d_starts.push_back(run.start + at);

    for (Index k = 0; k < length; ++k)
        d_window.push_back(kaiser((2 * k + 1.0) / length - 1, d_beta));
    for (d_bins = shortest; d_bins < length;)
        d_bins *= 2;
    for (int i = 0; i < d_bins / 2; ++i)
        d_turns.push_back(std::polar(1.0, -2 * pi * i / d_bins));
}

double Segments::lobe() const { return std::hypot(1, d_beta / pi) / d_window.size(); }

double Segments::tone_width() const { return std::sqrt(d_beta / 2) / pi / d_window.size(); }

std::vector<double> Segments::power(const Stretch& record) const
{
    const Index length = d_window.size();
    const double weight = std::accumulate(d_window.begin(), d_window.end(), 0.0);
    const double energy =
        std::inner_product(d_window.begin(), d_window.end(), d_window.begin(), 0.0);
    std::vector<double> sums(d_bins);
    for (Index start : d_starts) {
        Complex mean = 0;
        for (Index k = 0; k < length; ++k)
            mean += d_window[k] / weight * record.at(start + k);
        std::vector<Complex> values(d_bins);
        // The alternating sign moves 0 Hz to the middle.
        for (Index k = 0; k < length; ++k)
            values[k] = (record.at(start + k) - mean) * (k % 2 ? -d_window[k] : d_window[k]);
        fourier(values, d_turns);
        for (int i = 0; i < d_bins; ++i)
            sums[i] += square(values[i]) / (energy * record.rails * d_starts.size());
    }
    return sums;
}

} // namespace gr::unlimited::kernel::diagnosis
