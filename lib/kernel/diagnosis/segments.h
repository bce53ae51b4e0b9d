// SPDX-License-Identifier: GPL-3.0-or-later
// Welch's method on the parts of a record that can be used.
#pragma once

#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

/// Overlapping segments under a Kaiser window, none of which holds a sample that cannot be used.
class Segments
{
public:
    /// They are as long as most usable runs allow, and at most `longest`.
    /// What leaks from a signal stays below its own amplitude over `dynamic_range`.
    Segments(const std::vector<bool>& usable, int longest, double dynamic_range);

    const std::vector<Index>& starts() const { return d_starts; }
    int bins() const { return d_bins; }

    /// How far a tone's main lobe reaches, and its rms width, in cycles a sample.
    double lobe() const;
    double tone_width() const;

    /// Bin i is at i / bins() - 1/2 cycles a sample. The mean is the power of one rail, without
    /// each segment's own mean.
    std::vector<double> power(const Stretch& record) const;

private:
    double d_beta;
    int d_bins = 0;
    std::vector<double> d_window;
    std::vector<Complex> d_turns;
    std::vector<Index> d_starts;
};

} // namespace gr::unlimited::kernel::diagnosis
