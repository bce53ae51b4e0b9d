// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simulation/interpolator.h"
#include <gnuradio/unlimited/converter_settings.h>
#include <vector>

namespace gr::unlimited::kernel
{

/*!
 * What the circuit's settling and the anti-alias filter do to a fold, and to the signal.
 *
 * Both work in continuous time, which is counted in samples. The circuit is a pair of poles. The
 * filter is a windowed sinc, centred on time 0.
 */
class fold_response
{
public:
    static constexpr int filter_reach = 16;

    //! How many later samples one output depends on.
    static constexpr int look_ahead = filter_reach + interpolator::reach;

    //! The longest settling, and room for the taps that it needs.
    static constexpr double most_settling = 100;
    static constexpr int most_taps = 512;

    //! The settings must be valid.
    explicit fold_response(const converter_settings& settings);

    //! The share of a fold that is still to come at `age` after it: 1 less the step response.
    double remaining(double age) const;

    //! The age from which nothing remains.
    double duration() const { return d_start + d_interval * (d_step.size() - 1); }

    //! The same filters for the signal's samples, oldest first. The last is look_ahead ahead.
    const std::vector<double>& taps() const { return d_taps; }

    //! The largest output for an input within ±1.
    double peak_gain() const { return d_peak_gain; }

private:
    void make_taps();

    double d_start;
    double d_interval;
    std::vector<double> d_step; //!< The step response at d_start + k * d_interval.
    std::vector<double> d_taps;
    double d_peak_gain = 0;
};

} // namespace gr::unlimited::kernel
