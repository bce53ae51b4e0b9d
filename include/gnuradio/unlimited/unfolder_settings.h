// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <string>

namespace gr::unlimited
{

/*! What an unfolder is told about the converter and the signal. */
struct unfolder_settings {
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
};

} // namespace gr::unlimited
