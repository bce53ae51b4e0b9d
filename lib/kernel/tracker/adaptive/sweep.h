// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a beam search along samples in one direction, and keeps it off ramps.
#pragma once

#include "kernel/tracker/adaptive/beam.h"

namespace gr::unlimited::kernel::tracker
{

/// The margin at which a direction is sure of a step.
constexpr float sure_nats = 8;

/// A path whose slope has slipped by whole folds is as cheap to code as the right one, and no rival
/// is left to replace it. So a path that has been in doubt is watched for a steady whole slope.
template <int Rails>
class Sweep
{
public:
    /// It holds the decisions on so many steps.
    explicit Sweep(Index size, Drift drift = Drift::none);

    /// Begins at a sample that folds to `folded`, after `count` steps that are known.
    void start(Step<Rails> folded, const Step<Rails>* known, Index count);
    void take(Step<Rails> folded);
    /// Brings the decisions on the last `count` steps up to date.
    void settle(Index count);

    /// Steps are numbered from the start.
    Index taken() const { return d_taken; }
    const Decided<Rails>& operator[](Index step) const
    {
        return d_decided[step % d_decided.size()];
    }

private:
    void teach(Step<Rails> folded, const Step<Rails>* known, Index count);
    void leave_ramp(Step<Rails> folded);

    Drift d_drift;
    Beam<Rails> d_beam;
    std::vector<Decided<Rails>> d_decided, d_traced;
    std::vector<Step<Rails>> d_lesson;
    Index d_taken = 0;
    Index d_taught_at = 0; ///< The beam knows the steps from here on.
    bool d_doubted = false;
};

} // namespace gr::unlimited::kernel::tracker
