// SPDX-License-Identifier: GPL-3.0-or-later
// A band's prediction-error filter. It leaves white noise of a signal in the band, and a pulse of
// each fold. It works on differences, so neither the level nor AC coupling concerns it.
#pragma once

#include "kernel/fit/event.h"
#include "kernel/fit/pulse.h"

namespace gr::unlimited::kernel::fit
{

/// The residual is judged by its mean square over this many samples.
constexpr int judged = 16;

struct Whitener {
    /// For a signal up to `top` cycles a sample and `amplitude`, in white noise of rms `noise`.
    Whitener(const FoldShape& shape, double top, double amplitude, double noise, int order);

    /// Filters the differences in the span. Both arrays are indexed by the window's samples.
    void apply(const double* differences, const Span& span, double* errors) const;

    /// The error at `*difference`, which only `known` differences precede, scaled to the same rms.
    double early(const double* difference, int known) const;

    /// The least mean square, over `judged` samples, that a fold which nothing undoes leaves.
    double fold_power() const;

    /// The gain for a tone in the samples.
    double gain(double frequency) const;

    int memory() const { return static_cast<int>(taps.size()) - 1; }

    double top;
    std::vector<double> taps;
    std::vector<std::vector<double>> early_taps; ///< By how many differences are known.
    Pulse pulse;
    std::vector<Pulse> modes;
    double noise_gain; ///< Rms, for white noise in the samples.
    double leakage;    ///< The rms error on the worst tone that the fit can follow.
};

} // namespace gr::unlimited::kernel::fit
