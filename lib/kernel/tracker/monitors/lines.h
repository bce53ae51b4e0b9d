// SPDX-License-Identifier: GPL-3.0-or-later
// Measures the spectral lines that a periodic sequence would add to a signal.
#pragma once

#include "kernel/numeric/scalar.h"

#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// A signal's complex amplitude at one frequency. It is measured in overlapping stretches, as in
/// Welch's method, so their scatter shows how much of it the neighbouring frequencies explain.
struct Line {
    Complex amplitude;
    double variance; ///< Of `amplitude`, if there is no line.
    double freedom;  ///< About so many independent stretches went into `variance`.
    double swing;    ///< The furthest that a stretch lies from `amplitude`.
    /// It changes smoothly from stretch to stretch: a tone lies too near to be told from a line.
    bool drifts;
};

/// The periods that a measurement needs.
constexpr std::size_t least_periods = 16;

/// The lines at h / `period` cycles a sample, for each h from 0. Their phases are those at x[0].
template <class S>
std::vector<Line> measure_lines(const std::vector<S>& x, int period);

/// Measures the variance of `lines` better, on shorter stretches, where the spectrum is flat
/// enough.
template <class S>
void refine_lines(const std::vector<S>& x, std::vector<Line>& lines);

/// The complex amplitudes of a sequence that repeats `cycle`.
template <class S>
std::vector<Complex> harmonics(const std::vector<S>& cycle);

} // namespace gr::unlimited::kernel::tracker
