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
 * transient, level_rms), slew_rate, settling with its overshoot, anti_alias, ac_coupling,
 * noise_rms, the quantizer, iq_gain and offset. With slew_rate, settling or anti_alias, the jitter
 * comes after them.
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

    //! Sample periods after which a step stays within 1% of its end, up to 100.
    double settling = 0;
    //! The ringing's first peak as a fraction of the step, up to 0.9. It lasts as long as settling.
    double overshoot = 0;
    //! A linear-phase filter's -6 dB point over the sample rate: 0.1 to 0.5, or 0 for no filter.
    double anti_alias = 0;
    //! The corner of a one-pole high-pass over the sample rate, up to 0.01.
    double ac_coupling = 0;
    //! The rms of each fold level's own fixed error, in the signal's units; at most λ/2.
    double level_rms = 0;
    //! Picks the level errors, which `seed` leaves alone.
    std::uint64_t level_seed = 0;
    /*!
     * The quantizer spans 1 + headroom times the range of the fold; up to 100. If empty, it leaves
     * room for all that the filters and the level errors can add.
     */
    std::optional<double> headroom = {};
    //! The most that the folded signal can move in a sample period, in its units; 0 for no limit.
    double slew_rate = 0;
};

} // namespace gr::unlimited
