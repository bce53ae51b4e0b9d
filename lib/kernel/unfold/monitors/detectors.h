// SPDX-License-Identifier: GPL-3.0-or-later
// The lock detectors that a tracker consults at its checkpoints.
#pragma once

#include "kernel/unfold/monitors/amplitude.h"
#include "kernel/unfold/monitors/discontinuity.h"
#include "kernel/unfold/monitors/threshold.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
struct Detectors {
    Detectors(const Buffer<T>& buffer, const Design& design)
        : amplitude(buffer, design), discontinuity(buffer, design), threshold(design.problem)
    {
    }

    /// The first loss that any of them finds.
    std::optional<Loss> check(const Checkpoint<Wide<T>>& at)
    {
        Detector<Wide<T>>* const all[] = {&amplitude, &discontinuity, &threshold};
        for (auto* detector : all)
            if (const auto loss = detector->check(at))
                return loss;
        return std::nullopt;
    }

    AmplitudeDetector<T> amplitude;
    DiscontinuityDetector<T> discontinuity;
    ThresholdDetector<Wide<T>> threshold;
};

} // namespace gr::unlimited::kernel::unfold
