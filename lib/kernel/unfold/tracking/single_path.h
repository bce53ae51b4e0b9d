// SPDX-License-Identifier: GPL-3.0-or-later
// The fast way to track: by differences where they will do, and else by the predictor.
#pragma once

#include "kernel/unfold/tracking/predict.h"
#include "kernel/unfold/tracking/running_sums.h"

namespace gr::unlimited::kernel::unfold
{

class SinglePath
{
public:
    /// Like track_by_prediction.
    template <class T>
    Index track(const Buffer<T>& buffer, const Model& model, double gate, const Corridor& corridor,
                Index from, Index to)
    {
        if (model.binomial)
            return track_by_differences(buffer, model, gate, corridor, from, to);
        if (model.shortcut && from >= d_shortcut_from)
            from = track_by_differences(buffer, model, shortcut_gate * gate, corridor, from, to);
        const Index stop =
            from < to ? track_by_prediction(buffer, model, gate, corridor, from, to) : to;
        if (stop > from && from >= d_shortcut_from)
            d_shortcut_from = stop + shortcut_pause;
        return stop;
    }

private:
    /// The shortcut rounds more coarsely, so it leaves close calls to the predictor.
    static constexpr double shortcut_gate = 0.98;
    /// Differences that give up where the predictor does not are no shortcut, for this long.
    static constexpr Index shortcut_pause = 4096;

    Index d_shortcut_from = 0;
};

} // namespace gr::unlimited::kernel::unfold
