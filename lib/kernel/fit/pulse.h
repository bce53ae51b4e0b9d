// SPDX-License-Identifier: GPL-3.0-or-later
// What a fold at any time looks like in the samples' differences, after a filter.
#pragma once

#include "kernel/calibration/chain.h"

#include <cmath>

namespace gr::unlimited::kernel::fit
{

/// The filter's response to g(k - time) - g(k - 1 - time), as piecewise cubics in `time`.
class Pulse
{
public:
    Pulse() = default;

    /// `taps[i]` weighs the difference `i - ahead` samples back. One of the shape's modes may take
    /// the place of g.
    Pulse(const FoldShape& shape, const std::vector<double>& taps, int ahead = 0,
          std::optional<int> mode = {});

    /// The pulse is zero outside [start(time), start(time) + length()).
    int start(double time) const { return static_cast<int>(std::floor(time)) + d_first; }
    int length() const { return d_length; }

    /// Writes the pulse, and unless `slope` is null its derivative by `time`.
    void at(double time, double* value, double* slope = nullptr) const;

private:
    int d_first = 0, d_length = 0;
    std::vector<double> d_coefficients; ///< By piece, then power, then sample.
};

/// A pulse for each of the shape's modes.
std::vector<Pulse> mode_pulses(const FoldShape& shape, const std::vector<double>& taps);

} // namespace gr::unlimited::kernel::fit
