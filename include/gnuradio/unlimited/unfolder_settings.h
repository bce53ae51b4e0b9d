// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/unlimited/calibration.h>
#include <limits>
#include <optional>
#include <string>

namespace gr::unlimited
{

/*! What an unfolder is told about the converter and the signal. */
struct unfolder_settings {
    //! For `max_freq` and `max_amplitude`: the unfolder finds the value from the samples.
    static constexpr double unknown = std::numeric_limits<double>::infinity();
    //! For `delay`: the delay at which the first sample is already right.
    static constexpr int auto_delay = std::numeric_limits<int>::min();

    double threshold = 0;     //!< The converter folds into ±threshold (the paper's λ).
    double samp_rate = 0;     //!< Samples a second.
    double max_freq = 0;      //!< Highest frequency in the signal, in Hz.
    double max_amplitude = 0; //!< A bound on the signal, per rail (the paper's β).
    std::optional<int> bits;  //!< The converter's resolution.
    double noise_rms = 0;     //!< Noise beyond quantization, per rail.

    std::string method = "auto"; //!< "auto", "differences", "predict" or "search".
    std::string start = "blind"; //!< "rest" promises that the signal begins within ±threshold.
    int delay = 0;               //!< Samples by which the output is late.

    std::optional<int> order;       //!< Overrides the order of the differences or the predictor.
    std::optional<double> min_freq; //!< Lower band edge: 0 if real, -max_freq if complex.
    bool adapt = false;             //!< Learn the spectrum from the recovered samples.

    double step_rms = 0; //!< Each fold's size is off by this much, at random.

    //! The converter and its chain. It supplies `threshold` and `noise_rms` where they are 0.
    std::optional<unlimited::calibration> calibration = std::nullopt;

    //! Empty if `unknown`, or if left at 0, which is a band edge only above a negative `min_freq`.
    std::optional<double> known_max_freq() const
    {
        const bool left_out = max_freq == unknown || (max_freq == 0 && min_freq.value_or(0) >= 0);
        return left_out ? std::nullopt : std::optional(max_freq);
    }

    //! Empty if `unknown`, or if left at 0.
    std::optional<double> known_max_amplitude() const
    {
        const bool left_out = max_amplitude == unknown || max_amplitude == 0;
        return left_out ? std::nullopt : std::optional(max_amplitude);
    }
};

} // namespace gr::unlimited
