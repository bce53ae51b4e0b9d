// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::unlimited::kernel
{

//! What one rail's circuit takes away from the signal at each fold count, and where it folds.
class fold_levels
{
public:
    fold_levels() = default;

    //! The errors depend on `seed`, `rail` and the count alone, and not on the order of visits.
    fold_levels(double threshold, double hysteresis, double error_rms, std::uint64_t seed,
                int rail);

    double level(double count) const { return count * d_step + error(count); }

    //! The error in a sample `y` that the ideal circuit made of `x`, perhaps in mid-fold.
    double error_in(double x, double y);

    //! The count at `x`, if it was `count` before.
    double count_at(double x, double count) const;

    //! The mean of the inputs at which the folds from one count to another happen.
    double crossing(double from, double to) const;

private:
    double error(double count) const;

    double d_threshold = 1;
    double d_step = 2;
    double d_error_rms = 0;
    std::uint64_t d_key = 0;
    double d_last_count = 0, d_last_error = 0;
};

} // namespace gr::unlimited::kernel
