// SPDX-License-Identifier: GPL-3.0-or-later
// The best guess at a whole record that is too short to earn lock.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

/// A longer record has room for a start and its trial samples, whatever the model.
constexpr Index short_record = 2 * max_order;

/// Finds the likeliest counts of the first `size` samples, by integer least squares under each of
/// the design's models. They stay unlocked.
template <class T>
void unfold_short_record(const Buffer<T>& buffer, const Design& design, Index size);

} // namespace gr::unlimited::kernel::tracker
