// SPDX-License-Identifier: GPL-3.0-or-later
// A band that the signal may lie in, and the residuals that go with it.
#pragma once

#include "kernel/fit/whitener.h"

namespace gr::unlimited::kernel::fit
{

/// In fold steps rms. Not even a good calibration gives a fold's shape more exactly, so less noise
/// is taken for this much. The second is for folds that are free within their scatter.
constexpr double exactness = 3e-4, free_exactness = 3e-5;

/// What is declared of the signal and the noise, in fold steps.
struct Declared {
    double amplitude; ///< Infinite if unknown.
    double noise;     ///< Rms; a stand-in unless `noise_known`.
    bool noise_known;
    double exactness;
};

/// Powers are mean squares of the residual.
struct Band {
    Band(const FoldShape& shape, double top, const Declared& declared, int order);

    /// The power over `judged` samples above which they are not locked, where `typical` is the
    /// power around them.
    double limit(double typical) const;

    /// By how many dB a residual of this power could grow before lock is lost.
    double margin(double power) const;

    Whitener whitener;
    double expected;    ///< From the declared signal and noise.
    double least, most; ///< The range within which the typical power is taken from the samples.
    double telling;     ///< A smaller misfit is no reason to look for another event.
    double visible;     ///< Folds that the fit misses leave well more than this.
};

} // namespace gr::unlimited::kernel::fit
