// SPDX-License-Identifier: GPL-3.0-or-later
// Finds folds to about a tenth of a sample, whatever the signal's band. An equaliser turns each
// into a narrow peak; the highest peaks are taken first, and subtracted (the CLEAN algorithm).
#pragma once

#include "kernel/fit/event.h"
#include "kernel/fit/pulse.h"

#include <array>

namespace gr::unlimited::kernel::fit
{

class FoldFinder
{
public:
    FoldFinder() = default;

    /// `noise` is the rms in the samples, and `size_rms` that of the folds' sizes.
    FoldFinder(const FoldShape& shape, double noise, double size_rms);

    /// The width of a fold's peak, relative to the narrowest that a sampled shape allows. The
    /// fit's other lengths scale with it.
    double width() const { return d_width; }

    /// Folds at least this many samples apart are found.
    double spacing() const;

    /// How many differences it reads on either side of the span, which must be zero where unknown.
    int reach() const { return d_reach; }

    /// The size of `find`'s scratch array, for windows of `samples`.
    int scratch(int samples) const { return d_phases * (samples + 2 * margin()) + length(); }

    /// Appends the folds that it finds, while `events` has capacity.
    void find(const double* differences, const Span& span, double* scratch, Events& events) const;

private:
    static constexpr int time_bins = 64;

    /// A window's peaks at each of `d_phases` places a sample.
    class Peaks;

    int length() const { return d_pulses[0].length(); }
    int margin() const { return length() + 4; }
    void measure_peaks();

    int d_phases = 1; ///< Peaks are sought at every half sample, unless folds are instant.
    double d_width = 1, d_size_rms = 0;
    int d_reach = 0;
    std::array<std::vector<double>, 2> d_taps;
    std::array<Pulse, 2> d_pulses;

    double d_height = 1; ///< Of a fold's peak.
    /// By how much a fold follows its peak, for each place of the peak between two samples.
    std::array<double, time_bins> d_lag{};
};

} // namespace gr::unlimited::kernel::fit
