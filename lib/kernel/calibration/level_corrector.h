// SPDX-License-Identifier: GPL-3.0-or-later
// Looks up each level's own error. The fold counts are known only up to a constant, and a signal
// with an offset has another one than the calibration. The errors themselves show which: the table
// is moved to where it makes the signal smoothest.
#pragma once

#include "kernel/calibration/chain.h"

namespace gr::unlimited::kernel
{

/// Serves one rail, in fold steps. Only the constructor allocates.
class LevelCorrector
{
public:
    explicit LevelCorrector(const LevelErrors& levels);

    /// What to add to the next sample, `uncorrected`, which is smooth but for the level errors.
    double next(double uncorrected, std::int32_t count, bool locked)
    {
        d_values[d_samples % history] = uncorrected;
        d_counts[d_samples++ % history] = count;
        if (!locked) {
            d_due = d_samples + order + 1;
            d_agreed = 0;
        } else if (d_samples >= d_due) {
            observe();
        }
        return d_levels.at(count + d_shift);
    }

private:
    /// Smoothness is judged by differences of this order, which leave less of a signal at 5 times
    /// its Nyquist rate than of the errors.
    static constexpr int order = 6, history = 8;

    void observe();

    LevelErrors d_levels;
    int d_reach; ///< The table moves by at most this many levels.
    int d_shift = 0;

    std::array<double, history> d_values{};
    std::array<std::int32_t, history> d_counts{};
    std::uint64_t d_samples = 0, d_due = order + 1;

    /// The recent energy of the differences, with the table at each place and without it.
    std::vector<double> d_energies;
    double d_uncorrected = 0;
    int d_observed = 0, d_agreed = 0;
};

} // namespace gr::unlimited::kernel
