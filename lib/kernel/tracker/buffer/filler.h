// SPDX-License-Identifier: GPL-3.0-or-later
// The best guess at samples that belong to no run.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

/// As a rule the guess is plain unwrapping. After a fault in a
/// slow signal it is a bridge that continues the last run, so that the next can keep its constant.
template <class T>
class Filler
{
public:
    Filler(const Buffer<T>& buffer, const Design& design) : d_buffer(buffer), d_design(design) {}

    void fill(Index from, Index to, Reason why) const;

    /// Begins a bridge if the samples in [oldest, end) are slow enough for one.
    bool bridge(Index oldest, Index end, Index now);
    void end_bridge() { d_bridge_until = 0; }
    bool bridging(Index now) const { return now <= d_bridge_until; }

    /// Sample `k` does not continue those before it.
    void sever(Index k);

private:
    const Buffer<T>& d_buffer;
    const Design& d_design;
    Index d_severed = 0, d_bridge_until = 0;
};

} // namespace gr::unlimited::kernel::tracker
