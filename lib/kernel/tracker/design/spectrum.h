// SPDX-License-Identifier: GPL-3.0-or-later
// Predictors for a declared spectrum, and the errors they make on it.
#pragma once

#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

struct Spectrum {
    Band band;
    double signal; ///< Rms per rail, spread over the band.
    double noise;  ///< Rms per rail, white.
    /// Leans the power on the band's edges (the arcsine law), which levels the error filter's
    /// gain across the band, so that no tone in it is much worse than another.
    bool edges = false;
    /// If not 0, the band has no sharp edges but rolls off like a Butterworth filter of this order.
    int skirt = 0;

    /// The least-squares predictors of up to `order` samples, with `zeros` at DC.
    Autoregression fit(int zeros, int order) const;
};

/// What an error filter lets through.
struct Leakage {
    Leakage(const Filter& filter, int order, const Band& band);

    double noise; ///< Rms gain for white noise.
    double flat;  ///< Rms gain for a signal that fills the band.
    double tone;  ///< Gain for the worst tone in the band.
};

/// The chance that one rail's error passes half a fold step, for Gaussian `signal` leakage and
/// `noise` through the filter.
double slip_chance(const Filter& filter, int order, double signal, const Noise& noise);

} // namespace gr::unlimited::kernel::tracker
