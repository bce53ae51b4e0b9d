// SPDX-License-Identifier: GPL-3.0-or-later
// Measures a recovered signal: its band, carriers, peak and noise.
#pragma once

#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

/// Frequencies are in cycles a sample, and sizes are those of one rail.
struct Signal {
    /// The band outside which the signal has less power than the noise. It errs on the wide side,
    double low, high;
    double resolution; ///< by up to this much at each edge.

    double peak;
    double noise_rms;             ///< Of all that lies outside the band, taken as white.
    std::vector<double> carriers; ///< Empty unless they make up the signal.
};

/// Looks at the recovered samples only. Empty if they hold no run of 16.
std::optional<Signal> measure(const Stretch& samples, const std::vector<Mark>& marks, double step);

// Each sets what it names, so that it covers `signal` with some room and in few digits.
void set_band(unfolder_settings& settings, const Signal& signal, bool iq);
void set_amplitude(unfolder_settings& settings, const Signal& signal);
void set_noise(unfolder_settings& settings, const Signal& signal);

/// The rms of the noise that the settings declare, quantization included.
double declared_noise(const unfolder_settings& settings);

} // namespace gr::unlimited::kernel::diagnosis
