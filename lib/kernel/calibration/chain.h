// SPDX-License-Identifier: GPL-3.0-or-later
// A calibration, checked and in the kernels' units: amplitudes in fold steps, times in samples.
#pragma once

#include <gnuradio/unlimited/unfolder_settings.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace gr::unlimited::kernel
{

/// The settings with what their calibration supplies: threshold, noise and sample rate. Throws
/// std::invalid_argument if the calibration is damaged, or contradicts them.
unfolder_settings completed(unfolder_settings settings);

/// How far each of a rail's levels lies from its whole number of fold steps.
struct LevelErrors {
    std::int64_t first = 0;
    std::vector<double> errors;

    std::int64_t last() const { return first + static_cast<std::int64_t>(errors.size()) - 1; }

    double at(std::int64_t count) const
    {
        return errors.empty() ? 0 : errors[std::clamp(count, first, last()) - first];
    }

    /// The rms difference between neighbouring levels' errors: the spread of the folds' sizes.
    double spread() const;
};

constexpr int most_modes = 8;

/// A chain's step response g, and the modes by which folds scatter about it. Time 0 is when a fold
/// is half done.
class FoldShape
{
public:
    /// An instant fold.
    FoldShape() = default;
    explicit FoldShape(const calibration& found);

    bool instant() const { return d_values.empty(); }

    /// g is 0 before -lead, and 1 after tail.
    double lead() const { return d_lead; }
    double tail() const { return d_tail; }

    /// The samples from when g first leaves 0 by `share` until it stays that near to 1.
    double duration(double share) const;

    double operator()(double time) const { return at(d_values, time, 1); }

    int modes() const { return static_cast<int>(d_modes.size()); }
    double mode(int which, double time) const { return at(d_modes[which], time, 0); }

private:
    double at(const std::vector<double>& values, double time, double after) const;

    std::vector<double> d_values;
    std::vector<std::vector<double>> d_modes;
    double d_density = 1, d_lead = 0, d_tail = 0;
};

struct Chain {
    /// The settings are completed. Without a calibration, the chain is an ideal one.
    Chain(const unfolder_settings& settings, bool iq);

    struct Rail {
        double centre = 0; ///< In the user's unit.
        double step = 0;   ///< In the user's unit.
        LevelErrors levels;
    };

    double step; ///< Of the output, on both rails.
    std::array<Rail, 2> rails;
    FoldShape shape;
    double pole = 1;

    /// The larger of the rails' spreads of fold sizes.
    double level_spread() const
    {
        return std::max(rails[0].levels.spread(), rails[1].levels.spread());
    }
};

} // namespace gr::unlimited::kernel
