// SPDX-License-Identifier: GPL-3.0-or-later
// Decides whether a run has earned lock, and takes out of it what folding cannot show.
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/design.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
class Verifier
{
public:
    using S = Wide<T>;

    enum class Outcome {
        pending,
        corrected, ///< A ramp or a ghost was taken out; the run now begins at first().
        sound,     ///< Right, but for a slope that is still open.
        ambiguous, ///< Right, but for a ghost within the band.
        passed,
        unlikely,  ///< The errors are too large.
        oversized, ///< The amplitude bound is passed.
    };

    Verifier(const Buffer<T>& buffer, const Design& design);

    /// What is known of a run from the samples that it continues.
    enum class Anchor { none, ghosts, ghosts_and_slope };

    void begin(Index first, Anchor anchor);

    /// Examines the run up to `end`.
    Outcome examine(const Model& model, Index end);

    Index first() const { return d_first; }
    /// If ghosts took more than a window to rule out, nothing is known of the samples before it.
    std::optional<Index> unexamined_until() const
    {
        return d_examined_from > d_first + tone_window / 2 ? std::optional(d_examined_from)
                                                           : std::nullopt;
    }
    bool anchored() const { return d_anchor != Anchor::none; }

    /// When to examine it next.
    Index due(Index now) const;

private:
    bool likely(const Model& model, Index from, int count, Outcome& verdict) const;
    bool correct(const Model& model, int count, Index end);
    bool excused() const;
    bool slope_decided(int count) const;
    bool excludes_ghosts(Index end);

    const Buffer<T>& d_buffer;
    const Design& d_design;
    std::vector<S> d_x;
    ErasedTones<S> d_erased_tones;
    Headroom<S> d_headroom;
    Index d_first = 0, d_examined_from = 0, d_surveyed = 0;
    Anchor d_anchor = Anchor::none;
    bool d_ghostless = false, d_haunted = false, d_proven = false;
};

} // namespace gr::unlimited::kernel::unfold
