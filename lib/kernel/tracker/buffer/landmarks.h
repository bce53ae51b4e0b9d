// SPDX-License-Identifier: GPL-3.0-or-later
// What tells a run's level sooner than its mean does: silence, and a modem's two levels.
#pragma once

#include "kernel/output/growing_mean.h"

#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// In samples and in fold steps. A signal that folds at all is seldom so quiet for so long.
constexpr int shortest_silence = 128;
constexpr double loudest_silence = 0.15;

/// Whether one rail's samples, in fold steps, are noise about a whole number of folds. A signal
/// that rests at any other level does so by a chance of one in twenty.
inline bool is_silence(const std::vector<double>& x, double mean)
{
    constexpr double near_whole = 0.025;
    const auto quiet = [&](double value) { return std::abs(value - mean) < loudest_silence; };
    return x.size() >= shortest_silence && std::abs(mean - nearest(mean)) < near_whole &&
           std::all_of(x.begin(), x.end(), quiet);
}

/// A signal that keeps to two levels has its mean off by how often each came up. The point half-way
/// between the means of its upper and its lower values is twice as exact.
inline std::optional<Level> between_two_levels(const std::vector<double>& x, Level level)
{
    // Filtered binary symbols have 1.7, four levels 2.2, and noise 3.
    constexpr double most_kurtosis = 2;
    // Levels that are not symmetric about the mean show by this many of its standard errors.
    constexpr double asymmetric = 3.5;

    double sums[2] = {}, counts[2] = {}, second = 0, fourth = 0;
    for (double value : x) {
        sums[value > level.mean] += value;
        ++counts[value > level.mean];
        second += square(value - level.mean);
        fourth += square(square(value - level.mean));
    }
    const double middle = (sums[0] / counts[0] + sums[1] / counts[1]) / 2;
    const bool fits = fourth * x.size() < most_kurtosis * square(second) &&
                      std::abs(middle - level.mean) < asymmetric * level.error;
    if (!fits || !std::isfinite(level.error))
        return std::nullopt;
    return Level{middle, level.error / 2};
}

} // namespace gr::unlimited::kernel::tracker
