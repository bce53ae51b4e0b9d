// SPDX-License-Identifier: GPL-3.0-or-later
// The user's settings, checked and normalised. Inside the unfolder amplitudes are in fold steps
// (2λ), so that a fold adds an integer, and frequencies are in cycles a sample.
#pragma once

#include "kernel/tracker/design/policy.h"

#include <gnuradio/unlimited/unfolder_settings.h>

#include <cmath>
#include <optional>

namespace gr::unlimited::kernel::tracker
{

enum class Method { automatic, differences, predict, search };

const char* name(Method method);

constexpr int max_difference_order = 16;
constexpr int max_order = 64;

/// Fold counts stay exact in single precision up to this max_amplitude / threshold.
constexpr double max_ratio = 1e7;

struct Band {
    double low, high;
    bool iq; ///< Without it the band has a mirror image below zero.

    double width() const { return (high - low) * (iq ? 1 : 2); }
    double top() const { return std::fmax(std::abs(low), std::abs(high)); }

    /// Whether its predictors have real taps.
    bool symmetric() const { return !iq || low == -high; }

    /// How far `frequency` lies outside the band.
    double distance(double frequency) const;
};

struct Noise {
    double uniform;  ///< Half the quantizer's step.
    double gaussian; ///< Rms of the rest.

    double rms() const { return std::sqrt(uniform * uniform / 3 + gaussian * gaussian); }
};

struct Problem {
    /// Throws std::invalid_argument, naming the parameter and its range.
    Problem(const unfolder_settings& settings, bool iq);

    /// Whether the band and the amplitude are both declared.
    bool complete() const { return band_known && amplitude_known; }

    double step; ///< 2λ in the user's unit.
    double samp_rate;
    Band band;        ///< As declared, and else all that the samples can hold.
    Band extent;      ///< Where the signal can lie: anywhere, if the declared band is only a guess.
    double amplitude; ///< As declared, and else as much as single precision can count.
    bool band_known, amplitude_known;
    Noise noise;
    bool noise_known;
    bool one_bit; ///< Its codes do not tell up from down.
    Method method;
    std::optional<int> order;
    bool from_rest;
    SpectrumPolicy policy;
};

} // namespace gr::unlimited::kernel::tracker
