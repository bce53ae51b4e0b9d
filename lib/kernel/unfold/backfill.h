// SPDX-License-Identifier: GPL-3.0-or-later
// Recovers the samples before a lock, by following the signal backwards in time.
#pragma once

#include "kernel/unfold/follower.h"

namespace gr::unlimited::kernel::unfold
{

/// The conjugate of a signal played backwards has the signal's own spectrum, so an ordinary
/// follower with the same models runs on such a mirror of the tape.
template <class T>
class Backfill
{
public:
    struct Reach {
        Index written; ///< Samples from here on were rewritten,
        Index trusted; ///< and from here on they are right. All are left `unvouched`.
    };

    Backfill(const Tape<T>& tape, const Design& design, const std::vector<Model>& bank);

    /// Works back from the run in [from, end) to `limit`. Input from `oldest` on may be read, to
    /// make sure of the last samples.
    Reach run(const Follower<T>& ahead, Index oldest, Index limit, Index from, Index end);

private:
    void mirror(Index end, Index count);

    const Tape<T>& d_tape;
    Tape<T> d_mirror;
    std::vector<T> d_inputs, d_patches;
    std::vector<std::int32_t> d_counts;
    std::vector<Mark> d_marks;
    Follower<T> d_follower;
};

} // namespace gr::unlimited::kernel::unfold
