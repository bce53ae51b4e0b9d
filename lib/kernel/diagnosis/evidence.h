// SPDX-License-Identifier: GPL-3.0-or-later
// What a diagnosis needs of a record of any length, in constant memory.
#pragma once

#include "kernel/diagnosis/stretch.h"

#include <array>

namespace gr::unlimited::kernel::diagnosis
{

/// Counts marks.
class Tally
{
public:
    void add(const Mark* marks, Index count);

    Index samples() const { return d_samples; }
    /// Samples that were not recovered: all of them, or those with one reason.
    Index lost() const { return d_lost; }
    Index lost(Reason reason) const { return d_by_reason[mark(reason)]; }
    /// Stretches of such samples.
    Index breaks() const { return d_breaks; }
    Index repaired() const { return d_repaired; }

    /// Whether lock was lost to a fault, or more is missing than the odd sample.
    bool needs_advice() const;

private:
    Index d_samples = 0, d_lost = 0, d_breaks = 0, d_repaired = 0;
    bool d_in_break = false;
    std::array<Index, reason_bits + 1> d_by_reason{};
};

struct Excerpt {
    Stretch input;
    Index lost = -1;
    bool begins_record = false;
};

class Evidence
{
public:
    /// `marks[k]` belongs to `input[k]`. `folds` says whether any fold was found in them.
    template <class T>
    void add(const T* input, const Mark* marks, Index count, bool folds);

    /// The next input does not continue those before it.
    void restart() { d_recent.gaps.push_back(d_recent.size()); }

    const Tally& tally() const { return d_tally; }

    /// The first of the stretches in which the most samples were lost.
    Excerpt worst() const;
    /// The first stretch, once it is full.
    const Excerpt& opening() const { return d_opening; }
    /// The stretch with the largest jumps, as long as no fold was found.
    const Stretch* liveliest() const;

private:
    Tally d_tally;
    bool d_folds = false;
    Stretch d_liveliest;
    double d_liveliness = 0;
    Excerpt d_opening, d_worst;
    Stretch d_recent; ///< The last `stretch_length` samples.

    // Stretches overlap by half. These are the samples lost before the last two halves began.
    std::array<Index, 2> d_lost_before{};
};

} // namespace gr::unlimited::kernel::diagnosis
