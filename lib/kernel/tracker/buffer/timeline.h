// SPDX-License-Identifier: GPL-3.0-or-later
// Which samples have arrived, which have left, and which the buffer still holds.
#pragma once

#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::tracker
{

/// The samples in [first, end).
struct Span {
    Index first, end;
};

struct Timeline {
    const Index delay;  ///< Sample k is final once sample k + delay has arrived.
    const Index memory; ///< The buffer holds this many samples before `now`.
    Index now = 0;      ///< The next sample to arrive.
    Index restart = 0;  ///< Nothing before this continues into the present.

    /// The sample that is about to leave.
    Index published() const { return now - 1 - delay; }
    Index held() const { return now - memory; }
    /// The first sample that is held and belongs to the present stream.
    Index oldest() const { return std::max(restart, held()); }
    /// The first sample that is held along with the history that working it out again takes.
    Index revisable() const { return held() + 2 * max_order; }
};

} // namespace gr::unlimited::kernel::tracker
