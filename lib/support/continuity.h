// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/output/reporter.h"
#include "support/segments.h"
#include "support/tag_values.h"
#include <gnuradio/tags.h>

namespace gr::unlimited
{

//! Reads a radio's rx_time, rx_rate and rx_freq tags, and gap tags, for breaks in the stream.
class continuity
{
public:
    using Reason = kernel::Reason;
    using tag_iterator = std::vector<tag_t>::const_iterator;

    //! Takes all the tags of one sample. Returns why the stream breaks there, or Reason::none.
    Reason take(tag_iterator first, tag_iterator last, std::uint64_t sample, double samp_rate);

    //! Samples were lost and the caller knows it, so the next rx_time need not report that again.
    void forget_time()
    {
        d_clock.reset();
        d_segments = {};
    }

private:
    struct stamp : radio_time {
        std::uint64_t sample;

        //! Whether `later` lies where the samples in between put it. A decimator leaves `rx_rate`
        //! as it was, and moves each tag to a whole sample.
        bool leads_to(const stamp& later, double samp_rate, double rx_rate) const;
    };

    /*!
     * File Meta Sink starts a segment at every tag and leaves its time as it was. It dates later
     * segments from there, while the radio's own stamps still follow the first.
     */
    struct clock {
        stamp exact, latest;
    };

    enum class verdict { continues, unchanged, jumps };
    verdict judge(const stamp& now, double samp_rate);

    std::optional<clock> d_clock;
    bool d_clockless = false; //!< The time began at 0, as File Meta Sink's does if it is told none.
    segments d_segments;
    std::optional<double> d_rate, d_freq;
};

} // namespace gr::unlimited
