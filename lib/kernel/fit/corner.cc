// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/corner.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// In shorter blocks, the errors of a fold's shape outweigh the kinks.
constexpr int shortest_block = 8;

/// So many blocks are weighted together, by their own power. Their differences are correlated, and
/// have a quarter as many degrees of freedom.
constexpr int pool = 24;
constexpr double correlation = 4;

/// In samples: older ones count less, so that a drift is followed.
constexpr double memory = 1 << 22;

/// Allowed for the estimate's bias, in units of the noise: twice what it was off by after a million
/// simulated samples.
constexpr double bias = 0.003;

/// Standard errors by which the rate must differ from the calibration's.
constexpr double clear = 3;

} // namespace

void Corner::read(const Samples& samples, Index end)
{
    for (d_read = std::max(d_read, samples.begin()); d_read < end; ++d_read) {
        const Sample& sample = samples[d_read];
        if (!sample.linked || !sample.explained() || sample.constant != Constant::same) {
            d_sum = 0;
            for (Octave& octave : d_octaves)
                octave.signal = octave.sum = octave.filled = octave.blocks = 0;
            continue;
        }
        const double signal = sample.value() + d_calibrated * d_sum;
        int length = shortest_block;
        for (Octave& octave : d_octaves) {
            octave.signal += signal;
            octave.sum += d_sum;
            if (++octave.filled == length)
                take_block(octave, length);
            length *= 2;
        }
        d_sum += sample.input;
    }
}

void Corner::take_block(Octave& octave, int length)
{
    double signal = std::exchange(octave.signal, 0), sum = std::exchange(octave.sum, 0);
    octave.filled = 0;
    for (int i = 0; i < order; ++i) {
        signal -= std::exchange(octave.signals[i], signal);
        sum -= std::exchange(octave.sums[i], sum);
    }
    if (octave.blocks < order) {
        ++octave.blocks;
        return;
    }
    octave.signal_power += signal * signal;
    octave.product += signal * sum;
    octave.sum_power += sum * sum;
    if (++octave.pooled < pool)
        return;

    constexpr double noise_gain = 924; // 12 choose 6
    const double left = octave.signal_power - square(octave.product) / (octave.sum_power + 1e-30);
    const double variance =
        correlation * std::max(left / pool, noise_gain * length * square(d_noise));
    const double kept = 1 - pool * length / memory / d_octaves.size();
    d_evidence = kept * d_evidence - octave.product / variance;
    d_weight = kept * d_weight + octave.sum_power / variance;
    octave.signal_power = octave.product = octave.sum_power = octave.pooled = 0;
}

double Corner::rate() const
{
    if (!(d_weight > 0))
        return d_calibrated;
    const double change = d_evidence / d_weight;
    const double doubt = square(clear) / d_weight + square(bias * d_noise);
    return square(change) <= doubt
               ? d_calibrated
               : std::clamp(d_calibrated + change, d_calibrated / 2, 2 * d_calibrated);
}

} // namespace gr::unlimited::kernel::fit
