// SPDX-License-Identifier: GPL-3.0-or-later
// Decides whether a run has earned lock, and takes out of it what folding cannot show.
#pragma once

#include "kernel/tracker/acquisition/start.h"
#include "kernel/tracker/design/design.h"
#include "kernel/tracker/monitors/erased_tones.h"
#include "kernel/tracker/monitors/headroom.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{

enum class Outcome {
    pending,
    corrected,  ///< A ramp or an erased tone was taken out; the run now begins at first().
    slope_open, ///< Right, but for its slope, or for an erased tone that the model has learned.
    ambiguous,  ///< Right, but for an erased tone within the band.
    passed,
    unlikely,  ///< The errors are too large.
    oversized, ///< The amplitude bound is passed.
};

/// Whether the samples at `x` rule out that they are off by a ramp of whole folds.
template <class S>
bool slope_is_known(const S* x, int count, const Design& design);

template <class T>
class Verifier
{
public:
    using S = Wide<T>;

    Verifier(const Buffer<T>& buffer, const Design& design);

    void begin(Index first, Anchor anchor);

    /// The run must be verified again from `first` on. It may be `anchored` by what came before.
    void reopen(Index first, bool anchored);

    /// Examines the run up to `end`. With `own_slope` it holds no ramp, however steep it is.
    Outcome examine(const Model& model, Index end, bool own_slope);

    /// When to examine it next.
    Index due(Index now) const;

    /// The work since the last call that is too much for a fixed charge.
    Index take_operations() { return std::exchange(d_operations, 0); }

    /// The rms of Gaussian errors with the median size of those last judged.
    double usual_error() const { return d_usual_error; }

    Index first() const { return d_first; }
    bool anchored() const { return d_anchor != Anchor::none; }

private:
    Outcome prove(const Model& model, Index end);
    bool correct(const Model& model);
    Outcome judge_errors(const Model& model, Index from);
    bool tones_excused() const;
    bool slope_decided() const;
    bool unambiguous(Index end);

    int count() const { return static_cast<int>(d_x.size()); }

    const Buffer<T>& d_buffer;
    const Design& d_design;
    std::vector<S> d_x; ///< The end of the run.
    ErasedTones<S> d_erased_tones;
    Headroom<S> d_headroom;
    Index d_first = 0, d_headroom_until = 0;
    Index d_operations = 0;
    double d_usual_error = 0;
    int d_corrections = 0; ///< In a row.
    Anchor d_anchor = Anchor::none;
    bool d_tone_free = false, d_proven = false, d_own_slope = false;
    bool d_tones_known = false; ///< The run began where whole folds could not be the signal's.
};

} // namespace gr::unlimited::kernel::tracker
