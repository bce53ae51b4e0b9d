// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/band.h"

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// White noise passes `chance_peak` times its power, over `judged` samples, once in 1e7. The limit
/// leaves a further half for the error in that power.
constexpr double chance_peak = 4, limit_ratio = 6;

// Each is the rms of white noise in the samples, in fold steps, that leaves as large a residual.
/// A misfit of this size never costs lock, however quiet the converter.
constexpr double tolerated_misfit = 0.005;
/// Up to this, a steady residual counts as noise: beyond what is declared, and if nothing is.
constexpr double tolerated_noise = 0.003, undeclared_noise = 0.02;

/// A missed fold must leave this many times the limit, and a missed train of them this many.
constexpr double fold_contrast = 9, train_contrast = 2;

/// A train of folds whose sawtooth the chain smooths to less than this amplitude looks like
/// silence in any band. `Runs` deals with it.
constexpr double faint_sawtooth = 0.05;

/// The chain's gain for a tone.
double chain_gain(const FoldShape& shape, double frequency)
{
    constexpr double interval = 0.125;
    const Complex turn = std::polar(1.0, 2 * pi * frequency * interval);
    Complex sum = 0;
    for (double time = -shape.lead(); time <= shape.tail(); time += interval)
        sum = times(sum, turn) + (shape(time) - shape(time - interval));
    return shape.instant() ? 1 : std::abs(sum);
}

/// The least power that evenly spaced folds leave, if nothing undoes them. Their sawtooth has
/// harmonics of amplitude 1/(πm), and only those outside the band show.
double train_power(const FoldShape& shape, const Whitener& whitener)
{
    double least = HUGE_VAL;
    for (double rate = 1.0 / judged; rate < 0.5; rate *= 1.1) {
        if (chain_gain(shape, rate) / pi < faint_sawtooth)
            break;
        double power = 0;
        for (int m = 1; m * rate < 0.75; ++m)
            power += square(chain_gain(shape, m * rate) * whitener.gain(m * rate) / (pi * m)) / 2;
        least = std::min(least, power);
    }
    return least;
}

} // namespace

Band::Band(const FoldShape& shape, double top, const Declared& declared, int order)
    : whitener(shape, top, declared.amplitude, std::max(declared.noise, declared.exactness), order)
{
    const auto power = [&](double noise) { return square(noise * whitener.noise_gain); };
    expected = power(std::max(declared.noise, declared.exactness)) + square(whitener.leakage);
    least = power(declared.noise_known ? std::max(declared.noise, declared.exactness)
                                       : declared.exactness);
    most = std::max(2 * expected, power(declared.noise_known ? tolerated_noise : undeclared_noise));
    telling = power(exactness);
    visible = std::min(whitener.fold_power() / fold_contrast,
                       train_power(shape, whitener) / train_contrast);
}

double Band::limit(double typical) const
{
    return std::min(
        visible, std::max(limit_ratio * typical, square(tolerated_misfit * whitener.noise_gain)));
}

double Band::margin(double power) const
{
    return 10 * std::log10(limit(most) / (chance_peak * power));
}

} // namespace gr::unlimited::kernel::fit
