// SPDX-License-Identifier: GPL-3.0-or-later
// The fast way to track: by differences where they will do, and else by the predictor.
#pragma once

#include "kernel/tracker/tracking/predict.h"
#include "kernel/tracker/tracking/running_sums.h"

namespace gr::unlimited::kernel::tracker
{

class SinglePath
{
public:
    /// Like track_by_prediction, and gives the samples that pass the mark `plain`.
    template <class T>
    Index track(const Buffer<T>& buffer, const Model& model, double gate, const Corridor& corridor,
                Mark plain, Index from, Index to)
    {
        const auto advance = [&](auto method, double limit) {
            const Index stop = from < to ? method(buffer, model, limit, corridor, from, to) : to;
            std::fill_n(buffer.marks + (from - buffer.base), stop - from, plain);
            return stop;
        };
        if (model.binomial)
            return advance(track_by_differences<T>, gate);
        if (model.shortcut && from >= d_shortcut_from)
            from = advance(track_by_differences<T>, shortcut_gate * gate);
        const Index stop = advance(track_by_prediction<T>, gate);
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

} // namespace gr::unlimited::kernel::tracker
