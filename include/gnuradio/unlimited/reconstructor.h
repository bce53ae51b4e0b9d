// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/unlimited/api.h>
#include <optional>

namespace gr::unlimited
{

//! \brief The arguments of reconstructor::make.
struct reconstructor_settings {
    double samp_rate = 1;
    double max_freq = 0.05;
    std::optional<double> out_rate = {};
    std::optional<double> transition = {};
};

/*!
 * \brief Removes the noise above max_freq from unfolded samples, and resamples them.
 *
 * The filter is flat up to max_freq and 120 dB down from max_freq + transition. Output k lies at
 * time k / out_rate. The last 4.3 / transition seconds of a finite stream stay in the filter.
 * Each tag goes to the nearest output, and rx_rate and rx_time are corrected to fit it.
 */
template <class T>
class UNLIMITED_API reconstructor : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<reconstructor<T>>;

    /*!
     * \param out_rate samp_rate if empty.
     * \param transition If empty, a quarter of max_freq, or what the lower rate leaves room for.
     */
    static sptr make(double samp_rate, double max_freq, std::optional<double> out_rate = {},
                     std::optional<double> transition = {});

    virtual double max_freq() const = 0;
    virtual double transition() const = 0;

    //! Moves the band edge, also while running. The transition keeps its width.
    virtual void set_max_freq(double max_freq) = 0;

    virtual reconstructor_settings settings() const = 0;

    //! Safe while running. Invalid settings throw std::invalid_argument and change nothing.
    virtual void set_settings(const reconstructor_settings& settings) = 0;
};

using reconstructor_ff = reconstructor<float>;
using reconstructor_cc = reconstructor<gr_complex>;

} // namespace gr::unlimited
