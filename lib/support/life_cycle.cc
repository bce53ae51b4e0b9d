// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/life_cycle.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <utility>

namespace gr::unlimited
{

life_cycle::input life_cycle::start()
{
    // Each run makes a new detail, and unlock() keeps the old one.
    const auto detail = d_block.detail();
    const auto reader = detail->input(0);
    const bool same_run = std::exchange(d_detail, detail).lock() == detail;
    const bool same_reader = std::exchange(d_reader, reader).lock() == reader;
    {
        const gr::thread::scoped_lock lock(*reader->mutex());
        reader->declare_sample_delay(d_block.sample_delay(0));
    }
    if (!same_run) {
        d_delayed.clear();
        return input::new_run;
    }
    return same_reader ? input::resumed : input::rewired;
}

void life_cycle::stop(const std::vector<tag_t>& delayed)
{
    if (d_block.tag_propagation_policy() != block::TPP_DONT)
        d_delayed.insert(d_delayed.end(), delayed.begin(), delayed.end());
    for (tag_t& tag : d_delayed)
        tag.offset -= d_block.nitems_written(0);
}

void life_cycle::restore_tags(int count)
{
    while (!d_delayed.empty() && d_delayed.front().offset < d_block.nitems_written(0) + count) {
        for (int port = 0; port < d_block.detail()->noutputs(); ++port)
            d_block.detail()->add_item_tag(port, d_delayed.front());
        d_delayed.pop_front();
    }
}

} // namespace gr::unlimited
