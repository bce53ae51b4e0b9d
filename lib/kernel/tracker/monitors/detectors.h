// SPDX-License-Identifier: GPL-3.0-or-later
// The lock detectors that a tracker consults at its checkpoints.
#pragma once

#include "kernel/tracker/monitors/amplitude.h"
#include "kernel/tracker/monitors/discontinuity.h"
#include "kernel/tracker/monitors/droop.h"
#include "kernel/tracker/monitors/step_error.h"

namespace gr::unlimited::kernel::tracker
{

template <class T>
struct Detectors {
    Detectors(const Buffer<T>& buffer, const Design& design)
        : amplitude(buffer, design), discontinuity(buffer, design), droop(buffer, design.problem),
          threshold(design.problem)
    {
    }

    /// The first loss that any of them finds.
    std::optional<Loss> check(const Checkpoint<Wide<T>>& at)
    {
        Detector<Wide<T>>* const all[] = {&amplitude, &discontinuity, &droop, &threshold};
        for (auto* detector : all)
            if (const auto loss = detector->check(at))
                return loss;
        return std::nullopt;
    }

    /// What is wrong with the converter, whatever the run. It bars lock.
    Reason converter_fault() const
    {
        return droop.found()     ? Reason::uncalibrated
               : threshold.off() ? Reason::threshold
                                 : Reason::none;
    }

    AmplitudeDetector<T> amplitude;
    DiscontinuityDetector<T> discontinuity;
    DroopDetector<T> droop;
    ThresholdDetector<Wide<T>> threshold;
};

} // namespace gr::unlimited::kernel::tracker
