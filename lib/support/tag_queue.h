// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <deque>
#include <gnuradio/block.h>

namespace gr::unlimited
{

/*!
 * \brief The tags of the samples that a block has taken in and not yet given out.
 *
 * It is for a block whose lag can change, which the scheduler's own propagation cannot follow. It
 * counts samples itself, because unlock() sets the scheduler's counts back to 0.
 */
class tag_queue
{
public:
    //! The block gets TPP_CUSTOM. With any other policy, no tag is queued.
    explicit tag_queue(block& owner) : d_block(owner)
    {
        owner.set_tag_propagation_policy(block::TPP_CUSTOM);
    }

    //! Takes the tags of the next `count` input samples, before these are consumed.
    void take(const std::vector<tag_t>& tags, int count)
    {
        if (d_block.tag_propagation_policy() == block::TPP_CUSTOM)
            for (const tag_t& tag : tags) {
                d_tags.push_back(tag);
                d_tags.back().offset += d_taken - d_block.nitems_read(0);
            }
        d_taken += count;
    }

    bool empty() const { return d_tags.empty(); }
    void clear() { d_tags.clear(); }

    //! How many samples were taken from the oldest tag's on, its own included.
    std::int64_t age() const { return d_taken - d_tags.front().offset; }

    //! Removes the oldest tag, and returns it placed on an output of this call to work.
    tag_t pop(std::int64_t output)
    {
        tag_t tag = d_tags.front();
        d_tags.pop_front();
        tag.offset = d_block.nitems_written(0) + output;
        return tag;
    }

private:
    block& d_block;
    std::deque<tag_t> d_tags;
    std::uint64_t d_taken = 0;
};

} // namespace gr::unlimited
