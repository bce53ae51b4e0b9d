// SPDX-License-Identifier: GPL-3.0-or-later
// Which method, order and predictor suit a problem, and how well they are expected to do.
#pragma once

#include "kernel/tracker/design/spectrum.h"

namespace gr::unlimited::kernel::tracker
{

/// A Gaussian error passes this many times its rms once in 1e10 samples.
constexpr double crest = 6.5;

/// A noise-like signal's peak over its rms, in a record of some 20,000 samples.
constexpr double signal_crest = 4;

/// Above this many slips a sample, recovery is not expected.
constexpr double hopeless_slip_rate = 1e-4;

struct Forecast {
    Method method; ///< Never `automatic`.
    int order;
    double margin;    ///< In dB. At 0 or more, an endless stream is safe.
    double slip_rate; ///< A sample, for noise that fills the band.
    Model model;
};

Forecast forecast(const Problem& problem);

/// Noise that fills the declared band, with the declared amplitude as its peak.
Spectrum flat_spectrum(const Problem& problem);

/// The sharp condition on differences of `order`: below 1, no signal within the bound can slip.
double sharp_bound(const Problem& problem, int order);

/// The predictor whose worst error over all tones in the band is least.
Model tone_proof_model(const Problem& problem, int order);

} // namespace gr::unlimited::kernel::tracker
