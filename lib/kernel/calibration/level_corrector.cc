// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibration/level_corrector.h"

namespace gr::unlimited::kernel
{
namespace
{

constexpr int longest_reach = 64;

/// The energies remember about this many differences, which is some ten folds of a slow signal.
constexpr int memory = 64;

/// A table in the wrong place doubles the energy, and one in the right place leaves only noise. It
/// moves if it leaves more than the first share, and another place less than the second of that.
constexpr double useless = 0.5, better = 0.25;

/// Once the table has stayed for `settled` differences, one in `interval` samples is enough.
constexpr int settled = 4 * memory, interval = 251;

} // namespace

LevelCorrector::LevelCorrector(const LevelErrors& levels)
    : d_levels(levels), d_reach(std::min<int>(levels.errors.size(), longest_reach)),
      d_energies(2 * d_reach + 1)
{
}

void LevelCorrector::observe()
{
    constexpr std::array<double, order + 1> weights{1, -6, 15, -20, 15, -6, 1};
    std::array<std::int64_t, order + 1> counts;
    double difference = 0;
    for (int lag = 0; lag <= order; ++lag) {
        counts[lag] = d_counts[(d_samples - 1 - lag) % history];
        difference += weights[lag] * d_values[(d_samples - 1 - lag) % history];
    }
    if (std::equal(counts.begin() + 1, counts.end(), counts.begin()))
        return;

    constexpr double kept = 1 - 1.0 / memory;
    d_uncorrected = kept * d_uncorrected + difference * difference;
    for (int shift = -d_reach; shift <= d_reach; ++shift) {
        double left = difference;
        for (int lag = 0; lag <= order; ++lag)
            left += weights[lag] * d_levels.at(counts[lag] + shift);
        double& energy = d_energies[d_reach + shift];
        energy = kept * energy + left * left;
    }

    const double present = d_energies[d_reach + d_shift];
    const auto best = std::min_element(d_energies.begin(), d_energies.end());
    d_observed = std::min(d_observed + 1, memory);
    d_agreed = std::min(d_agreed + 1, settled);
    if (d_observed == memory && present > useless * d_uncorrected && *best < better * present) {
        d_shift = static_cast<int>(best - d_energies.begin()) - d_reach;
        d_agreed = 0;
    }
    if (d_agreed == settled)
        d_due = d_samples + interval;
}

} // namespace gr::unlimited::kernel
