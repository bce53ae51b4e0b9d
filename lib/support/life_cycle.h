// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <gnuradio/block.h>

namespace gr::unlimited
{

/*!
 * \brief Carries a sync block with one input and a sample delay across the scheduler's restarts.
 *
 * GNU Radio calls stop() and start() between two runs, and also for lock() and unlock(). An
 * unlock() empties every buffer, drops every tag and counts items from 0 again. An input that was
 * rewired gets a new reader, without the declared delay (flat_flowgraph::merge_connections).
 */
class life_cycle
{
public:
    //! How the input after a start follows the input before it.
    enum class input {
        new_run,
        rewired,
        resumed, //!< Any buffer upstream may have lost the samples that waited in it.
    };

    explicit life_cycle(gr::block& block) : d_block(block) {}

    input start();

    //! `delayed` are the tags of the samples that have come in and not yet gone out.
    void stop(const std::vector<tag_t>& delayed);

    //! Puts those tags back on their samples, as far as the next `count` outputs go.
    void restore_tags(int count);

private:
    gr::block& d_block;
    std::weak_ptr<block_detail> d_detail;
    std::weak_ptr<buffer_reader> d_reader;
    std::deque<tag_t> d_delayed;
};

} // namespace gr::unlimited
