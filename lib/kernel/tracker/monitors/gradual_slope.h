// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a signal that gathers speed, as a shaft's angle does, from a ramp of whole folds.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

namespace gr::unlimited::kernel::tracker
{

/// A slip changes the slope by a whole fold at once. So a gentle slope that was right, and has
/// changed by less than half a fold from each stride to the next, still is.
template <class S>
class GradualSlope
{
public:
    /// The run's first sample is `first`.
    explicit GradualSlope(Index first = 0) : d_next(first) {}

    template <class T>
    void take(const Buffer<T>& buffer, Index end)
    {
        for (; d_gradual && d_next + stride < end; d_next += stride, ++d_strides) {
            const S slope = (buffer.value(d_next + stride) - buffer.value(d_next)) / double(stride);
            d_gradual = largest(slope - d_slope) < 0.5;
            if (d_strides == 0)
                d_from_rest = largest(slope) < standstill;
            d_steepest = std::max(d_steepest, largest(d_slope = slope));
            d_from_rest &= largest(slope) > d_steepest - turned_back;
        }
    }

    /// Whether the slope is the signal's own, if it once was `known`. One that has only grown from
    /// a standstill is too, since a steep sine that began on a whole slope by chance will turn
    /// back.
    bool own(bool known) const { return d_gradual && d_strides > 0 && (known || d_from_rest); }

private:
    static constexpr Index stride = 32;
    /// In folds a sample. Noise can cost lock as the signal sets off, and the next run begins
    /// below the first of these. The second is five times what noise does to a stride.
    static constexpr double standstill = 0.15, turned_back = 0.05;

    Index d_next, d_strides = 0;
    S d_slope = 0;
    double d_steepest = 0;
    bool d_gradual = true, d_from_rest = false;
};

} // namespace gr::unlimited::kernel::tracker
