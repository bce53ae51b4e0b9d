// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the buffer into the samples that the user sees.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

namespace gr::unlimited::kernel::tracker
{

/// Writes y + 2λn for [from, to), where n is the count and `offset`. An unlocked count that would
/// carry its sample out of bounds is replaced, in `counts`, which may be null. Both outputs may be
/// the buffer's own arrays.
template <class T>
void render(const Buffer<T>& buffer, Index from, Index to, Wide<T> offset, T* samples,
            std::int32_t* counts);

/// Writes the input, or its estimate, with counts of 0.
template <class T>
void render_input(const Buffer<T>& buffer, Index from, Index to, T* samples, std::int32_t* counts);

} // namespace gr::unlimited::kernel::tracker
