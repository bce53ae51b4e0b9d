// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <optional>

namespace gr::unlimited
{

/*!
 * \brief A modulo converter and its imperfections. The defaults are ideal.
 *
 * The signal meets them in this order: jitter, iq_phase, the fold (threshold_error, hysteresis,
 * transient), noise_rms, the quantizer, which spans the range that the fold really has, iq_gain and
 * offset.
 */
struct converter_settings {
    double threshold = 1;         //!< The paper's λ, in the signal's units.
    std::optional<int> bits = {}; //!< From 1 to 24; no quantizer if empty.
    double noise_rms = 0;         //!< White Gaussian noise on each rail, in the signal's units.
    double hysteresis = 0;        //!< A fold moves the output by 2λ less this; at most λ/2.
    double transient = 0;         //!< How long a fold takes, from 0 to 1 sample periods.
    double threshold_error = 0;   //!< Folds happen at λ(1 + threshold_error); within ±0.5.
    double offset = 0;            //!< Added to each folded rail, in the signal's units.
    double iq_gain = 0;           //!< The folded Q rail is scaled by 1 + iq_gain; within ±0.5.
    double iq_phase = 0;          //!< Radians by which Q leans towards I; within ±0.5.
    double jitter = 0;            //!< Rms error of the sampling instant, up to 0.5 sample periods.
    std::uint64_t seed = 0;       //!< Seeds the noise and the jitter.
};

} // namespace gr::unlimited
