// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <optional>
#include <tuple>
#include <vector>

namespace gr::unlimited
{

/*!
 * \brief What is known of a modulo converter and of the chain behind it.
 *
 * Amplitudes are in the samples' units and times in samples. At fold count n, a rail's folding
 * circuit takes level(n) = n * its step + its level error away from the signal x. If fold j happens
 * at time t_j and changes that level by d_j, the rail's samples are
 *
 *     y[k] = centre + H{x[k] - sum_j d_j g(k - t_j)} + noise,  H(z) = (1 - 1/z) / (1 - pole/z),
 *
 * where g is the chain's step response, and x is the signal as that chain passes it on. The
 * unfolder gives H{x}. With `iq_gain` it scales both rails to the mean `step`.
 *
 * In complex members the real part is the I rail's, or the only rail's, and the imaginary part the
 * Q rail's.
 */
struct calibration {
    double step = 0;                 //!< A fold's size (2λ); for I/Q, the mean of both rails'.
    std::complex<double> centre = 0; //!< The offset of the samples.
    double iq_gain = 0;              //!< The Q rail's step over the I rail's, less 1.
    double noise_rms = 0;            //!< White noise on a rail, quantization included.
    std::optional<double> samp_rate; //!< The rate at which it was measured, in samples a second.

    /*!
     * The step response without the AC coupling; empty if folds are instant.
     * `response[i]` is g(i / response_density - response_lead). It rises from 0 to 1, and keeps
     * those values before and after. It must be fine enough for cubic interpolation.
     */
    std::vector<double> response;
    int response_density = 16; //!< Values of `response` a sample.
    double response_lead = 0;  //!< Samples by which `response` begins before the fold.

    double pole = 1; //!< Of the AC coupling, just below 1; exactly 1 for DC coupling.

    /*!
     * `level_errors[i]` is the level error at fold count `first_level + i`, where count 0 is that
     * of a signal near zero. Counts beyond either end have that end's error. May be empty.
     */
    std::vector<std::complex<double>> level_errors;
    int first_level = 0;

    /*!
     * How folds differ from `response`; may be empty. Each fold's shape has each of these modes
     * added, times a random number of rms 1. A mode has a value for each of `response`.
     */
    std::vector<std::vector<double>> scatter;
};

inline bool operator==(const calibration& a, const calibration& b)
{
    const auto fields = [](const calibration& c) {
        return std::tie(c.step, c.centre, c.iq_gain, c.noise_rms, c.samp_rate, c.response,
                        c.response_density, c.response_lead, c.pole, c.level_errors, c.first_level,
                        c.scatter);
    };
    return fields(a) == fields(b);
}

inline bool operator!=(const calibration& a, const calibration& b) { return !(a == b); }

} // namespace gr::unlimited
