// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>
#include <map>

namespace gr::unlimited
{

/*!
 * \brief Tells from File Meta Source's tags which of a recording's segments begin with a gap.
 *
 * File Meta Sink begins a segment at each tag, with the time unchanged, and when one is full. Each
 * segment's header repeats the latest value of every key so far, and the source gives all as tags.
 */
class segments
{
public:
    using tag_iterator = std::vector<tag_t>::const_iterator;

    //! Takes the tags of a sample that has rx_time and rx_rate.
    bool begins_with_gap(tag_iterator first, tag_iterator last, bool time_unchanged,
                         bool clockless);

private:
    using header = std::map<std::string, pmt::pmt_t>;
    header d_first, d_latest;
};

} // namespace gr::unlimited
