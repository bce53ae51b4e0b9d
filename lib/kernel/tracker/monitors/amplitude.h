// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a run that passes the amplitude bound, as one with a wrong slope does in the end.
#pragma once

#include "kernel/tracker/design/design.h"
#include "kernel/tracker/monitors/detector.h"
#include "kernel/tracker/monitors/gradual_slope.h"

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the run's highest fold count less its lowest, which the unknown constant does
/// not change. It may not pass Design::span. Where no bound is declared, a steady climb of more
/// than half a fold a sample gives a wrong slope away sooner, unless the run has gathered
/// that speed gradually.
template <class T>
class AmplitudeDetector final : public Detector<Wide<T>>
{
public:
    AmplitudeDetector(const Buffer<T>& buffer, const Design& design)
        : d_buffer(buffer), d_design(design)
    {
    }

    /// A new run is free of the bound, until its slope is known.
    void release(Index first)
    {
        d_enforced = false;
        d_slope = GradualSlope<Wide<T>>(first);
    }
    void enforce(Index decided);

    /// Forgets the counts before the last that is `decided`.
    void restart(Index decided);
    /// The counts from `from` on will be worked out again.
    void reopen(Index from) { d_seen = std::min(d_seen, from - 1); }

    bool enforced() const { return d_enforced; }
    /// Whether the run has no ramp of whole folds, however steep it is by now.
    bool owns_slope() const { return d_slope.own(d_enforced); }
    /// The counts that would keep the bound, as of the last checkpoint.
    const Corridor& corridor() const { return d_corridor; }

    std::optional<Loss> check(const Checkpoint<Wide<T>>& at) override;

    /// The loss of a run that began at `first` and passed the bound at `at`.
    Loss loss(Index first, Index at, const Model& model) const;

private:
    /// The climb is measured over at least so many samples.
    static constexpr Index climb_samples = 4096;

    void update(Index decided);
    std::optional<Loss> check_climb(const Checkpoint<Wide<T>>& at);

    const Buffer<T>& d_buffer;
    const Design& d_design;
    bool d_enforced = false;
    Index d_seen = 0;
    Extent d_extent;
    Corridor d_corridor{};
    Index d_climb_from = 0;
    Wide<T> d_count_then = 0;
    GradualSlope<Wide<T>> d_slope;
};

} // namespace gr::unlimited::kernel::tracker
