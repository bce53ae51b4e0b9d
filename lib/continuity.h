// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include <pmt/pmt.h>

namespace gr::unlimited
{

//! Reads a radio's rx_time, rx_rate and rx_freq tags for breaks in the stream.
class continuity
{
public:
    using Reason = kernel::unfold::Reason;

    //! Takes the next tag. Returns why the stream breaks at `sample`, or Reason::none.
    Reason take(const pmt::pmt_t& key, const pmt::pmt_t& value, std::uint64_t sample,
                double samp_rate);

private:
    struct stamp {
        std::uint64_t sample;
        double seconds, fraction;
    };

    Reason take_time(const pmt::pmt_t& value, std::uint64_t sample, double samp_rate);

    const pmt::pmt_t d_time_key = pmt::intern("rx_time");
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    const pmt::pmt_t d_freq_key = pmt::intern("rx_freq");
    std::optional<stamp> d_stamp;
    std::optional<double> d_rate, d_freq;
};

} // namespace gr::unlimited
