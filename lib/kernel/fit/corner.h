// SPDX-License-Identifier: GPL-3.0-or-later
// Refines the AC coupling's corner on the samples, since a capacitor drifts.
#pragma once

#include "kernel/fit/samples.h"

#include <array>

namespace gr::unlimited::kernel::fit
{

/// With the folds undone, the samples are the signal less `rate` times the input's running sum.
/// That sum has a kink at each fold, and the signal has none. So `rate` is the regression of the
/// one on the other, at frequencies above the signal's: an octave for each length of block.
class Corner
{
public:
    /// `rate` is 1 less the calibration's pole, and `noise` the rms in the samples.
    Corner(double rate, double noise) : d_calibrated(rate), d_noise(noise) {}

    /// Reads the samples before `end`, which are decided on.
    void read(const Samples& samples, Index end);

    /// The calibration's, unless the samples clearly tell another.
    double rate() const;

private:
    static constexpr int order = 6;

    struct Octave {
        double signal = 0, sum = 0; ///< Over the block so far.
        int filled = 0, blocks = 0;
        std::array<double, order> signals{}, sums{}; ///< The last block's differences.
        double signal_power = 0, product = 0, sum_power = 0;
        int pooled = 0;
    };

    void take_block(Octave& octave, int length);

    const double d_calibrated, d_noise;
    Index d_read = 0;
    double d_sum = 0;
    std::array<Octave, 5> d_octaves;
    double d_evidence = 0, d_weight = 0;
};

} // namespace gr::unlimited::kernel::fit
