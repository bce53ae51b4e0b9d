// SPDX-License-Identifier: GPL-3.0-or-later
// A buffer that owns its arrays, and slides them along a stream.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

#include <vector>

namespace gr::unlimited::kernel::tracker
{

template <class T>
class Storage
{
public:
    Storage(const Problem& problem, Index size)
        : buffer(problem), d_inputs(size), d_patches(size), d_counts(rail_count<T> * size),
          d_marks(size)
    {
        buffer.inputs = d_inputs.data();
        buffer.patches = d_patches.data();
        buffer.counts = d_counts.data();
        buffer.marks = d_marks.data();
    }
    Storage(const Storage&) = delete;

    /// For the samples before `end`. It may drop those before `oldest`.
    void make_room(Index end, Index oldest)
    {
        if (end - buffer.base <= static_cast<Index>(d_marks.size()))
            return;
        const auto slide = [by = oldest - buffer.base](auto& values, int width) {
            std::copy(values.begin() + width * by, values.end(), values.begin());
        };
        slide(d_inputs, 1);
        slide(d_patches, 1);
        slide(d_counts, rail_count<T>);
        slide(d_marks, 1);
        buffer.base = oldest;
    }

    /// `input` holds the samples in [from, to).
    void take_input(const T* input, Index from, Index to)
    {
        std::copy_n(input, to - from, &d_inputs[from - buffer.base]);
    }

    Buffer<T> buffer;

private:
    std::vector<T> d_inputs, d_patches;
    std::vector<std::int32_t> d_counts;
    std::vector<Mark> d_marks;
};

} // namespace gr::unlimited::kernel::tracker
