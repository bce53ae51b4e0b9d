// SPDX-License-Identifier: GPL-3.0-or-later
// Finds filters with whole taps that nearly cancel a signal, from its folded samples alone.
//
// Such a filter turns fold counts into whole numbers, so its output on the folded samples, folded
// again, is its output on the signal wherever that is small. The filters sought are symmetric: that
// leaves them as good, since a zero on the unit circle is all that a carrier needs, and halves the
// lattice's dimension, which decides how much a reduction can find.
#pragma once

#include "kernel/tracker/acquisition/reduction.h"

namespace gr::unlimited::kernel::tracker
{

template <class S>
using Taps = std::vector<S>;

template <class S>
S filtered(const Taps<S>& taps, const S* samples)
{
    S sum = 0;
    for (std::size_t i = 0; i < taps.size(); ++i)
        sum += times(taps[i], samples[i]);
    return sum;
}

/// The lattice of the vectors (Ya - m, weight * a), for all whole a and m. Each row of Y is one
/// window of the samples, and a holds a filter's free taps.
template <class S>
class Annihilators
{
public:
    struct Size {
        int unknowns;  ///< Real numbers that make up a filter. Even.
        int equations; ///< Real outputs that it must keep small. Even.

        int taps() const { return rail_count<S> == 2 ? unknowns : 2 * unknowns - 1; }
    };

    /// `noise` is the rms of what no filter can cancel; a guess within a factor of 4 will do.
    Annihilators(const std::vector<S>& folded, Size size, double noise);

    /// As Reduction::run.
    bool reduce(Reduction<double>::Strength strength, Index& operations)
    {
        return d_lattice.run(strength, operations);
    }

    /// Those of the basis that cancel `folded`, which may be a later stretch of the same signal.
    std::vector<Taps<S>> filters(const std::vector<S>& folded, Index& operations) const;

private:
    Reduction<double> d_lattice;
};

} // namespace gr::unlimited::kernel::tracker
