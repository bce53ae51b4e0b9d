// SPDX-License-Identifier: GPL-3.0-or-later
// A crude but sturdy way through a fault, for signals that are sampled fast enough for it.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

#include <array>

namespace gr::unlimited::kernel::tracker
{

/// The samples that `extrapolate` reads.
constexpr int extrapolation_reach = 6;

template <class S>
struct Line {
    S value, slope;
};

/// Predicts sample `k` on a straight line. Medians keep a corrupt value or a jump from bending it.
/// The slope is taken to be under half a fold a sample.
template <class T>
Line<Wide<T>> extrapolate(const Buffer<T>& buffer, Index k)
{
    const auto median = [](auto values) {
        std::sort(values.begin(), values.end());
        return values[values.size() / 2];
    };
    std::array<Wide<T>, extrapolation_reach> past;
    buffer.read(k - extrapolation_reach, k, past.data());
    Line<Wide<T>> line{};
    for (int r = 0; r < rail_count<T>; ++r) {
        const auto back = [&](int lag) { return as_rails(&past[extrapolation_reach - lag])[r]; };
        std::array<double, extrapolation_reach - 1> steps;
        for (int lag = 1; lag < extrapolation_reach; ++lag)
            steps[lag - 1] = back(lag) - back(lag + 1);
        const double slope = median(steps) - nearest(median(steps));
        std::array<double, extrapolation_reach - 1> ends;
        for (int lag = 1; lag < extrapolation_reach; ++lag)
            ends[lag - 1] = back(lag) + lag * slope;
        as_rails(&line.slope)[r] = slope;
        as_rails(&line.value)[r] = median(ends);
    }
    return line;
}

/// Whether `extrapolate` gets nearly all the samples in [from, to) right.
template <class T>
bool extrapolates(const Buffer<T>& buffer, Index from, Index to)
{
    // A miss leaves under a third of the way to a wrong count.
    constexpr double miss = 0.35, tolerated_share = 1.0 / 16;
    Index misses = 0;
    for (Index k = from; k < to; ++k)
        misses += largest(buffer.value(k) - extrapolate(buffer, k).value) > miss;
    return misses <= tolerated_share * (to - from);
}

} // namespace gr::unlimited::kernel::tracker
