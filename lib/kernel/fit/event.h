// SPDX-License-Identifier: GPL-3.0-or-later
// What the fit finds in a window of samples.
#pragma once

#include "kernel/calibration/chain.h"

#include <algorithm>
#include <vector>

namespace gr::unlimited::kernel::fit
{

/// Beyond this, in fold steps, an input is corrupt and not off centre.
constexpr double largest_input = 1e6;

/// A fold, or a corrupt sample. Adding it to the samples undoes it.
struct Event {
    double time;         ///< In samples from the window's start.
    double size;         ///< In fold steps.
    int sign;            ///< The change of the fold count; 0 for a corrupt sample.
    bool given = false;  ///< Its sample is unusable, so it cannot be dropped.
    bool moving = false; ///< Takes part in the next round of refinement.
    /// Of each of the shape's modes, times `sign`, in standard deviations.
    std::array<float, most_modes> amounts{};

    bool corrupt() const { return sign == 0; }

    /// The sum of the amounts' squares.
    double oddness() const
    {
        double sum = 0;
        for (double amount : amounts)
            sum += amount * amount;
        return sum;
    }
};

/// In order of time. Its capacity is reserved once, and never exceeded.
using Events = std::vector<Event>;

inline void sort_by_time(Events& events)
{
    std::sort(events.begin(), events.end(),
              [](const Event& a, const Event& b) { return a.time < b.time; });
}

/// The samples of a window whose residual counts, and the times at which events may lie.
struct Span {
    int begin, end;
    bool fresh; ///< No difference precedes `begin`: the stream starts there.
    double earliest, latest;
};

} // namespace gr::unlimited::kernel::fit
