// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <vector>

namespace gr::unlimited::kernel
{

/*!
 * The reconstruction filter: a Kaiser-windowed sinc for a rational change of rate, flat up to
 * max_freq and 120 dB down from max_freq + transition. Its ripple has to be that small because
 * an unfolded signal may stand 100 dB above its noise.
 */
class low_pass
{
public:
    /*!
     * \param out_rate samp_rate if empty.
     * \param transition If empty, a quarter of max_freq, or what the lower rate leaves room for.
     */
    low_pass(double samp_rate, double max_freq, std::optional<double> out_rate,
             std::optional<double> transition);

    int interpolation() const { return d_interpolation; }
    int decimation() const { return d_decimation; }
    double samp_rate() const { return d_samp_rate; }
    double transition() const { return d_transition; }

    //! How many input samples the filter spans on either side of its centre.
    int reach() const { return d_reach; }

    //! Moves the band edge. The transition's width, and so the filter's length, stay.
    void set_max_freq(double max_freq);

    //! 2 reach() + 1 rows of interpolation() taps, with the centre at the start of the middle row.
    std::vector<double> taps() const;

private:
    double d_samp_rate;
    double d_lower_rate;
    double d_max_freq;
    double d_transition;
    int d_interpolation;
    int d_decimation;
    int d_reach;
};

} // namespace gr::unlimited::kernel
