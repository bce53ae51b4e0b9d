// SPDX-License-Identifier: GPL-3.0-or-later
// Recovers the samples before a lock, by following the signal backwards in time.
#pragma once

#include "kernel/tracker/tracking/tracker.h"

namespace gr::unlimited::kernel::tracker
{

/// The conjugate of a signal played backwards has the signal's own spectrum, so an ordinary
/// tracker with the same models runs on such a mirror of the buffer.
template <class T>
class Backfill
{
public:
    struct Reach {
        Index written; ///< Samples from here on were rewritten,
        Index trusted; ///< and from here on they are right. All are left `unverified`.
    };

    Backfill(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank);

    /// Works back from the `proven` samples to `limit`. Input from `oldest` on may be read, to
    /// make sure of the last samples.
    Reach run(const Tracker<T>& ahead, Index oldest, Index limit, Span proven);

private:
    void mirror(Index end, Index count);

    const Buffer<T>& d_buffer;
    Buffer<T> d_mirror;
    std::vector<T> d_inputs, d_patches;
    std::vector<std::int32_t> d_counts;
    std::vector<Mark> d_marks;
    Tracker<T> d_tracker;
};

} // namespace gr::unlimited::kernel::tracker
