// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolds a whole record in place of a stream: every sample stays open to revision until the end.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

struct Summary {
    std::uint64_t slips, repaired;
    double margin;
    Index decoded;
};

template <class T>
Summary unfold_record(const Design& design, const T* y, Index count, T* samples,
                      std::int32_t* counts, Mark* marks);

} // namespace gr::unlimited::kernel::tracker
