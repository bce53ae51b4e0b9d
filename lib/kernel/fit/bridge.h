// SPDX-License-Identifier: GPL-3.0-or-later
// Carries the level across a stretch that the fit could not explain. The signal on both sides is
// taken for one band-limited Gaussian process with a jump, and the jump is estimated by generalised
// least squares. Bandwidth and noise are unknown, so estimates over a grid of both are averaged by
// their restricted likelihoods.
#pragma once

#include "kernel/fit/algebra.h"
#include "kernel/fit/samples.h"

#include <array>

namespace gr::unlimited::kernel::fit
{

class Bridge
{
public:
    /// `noise` is the rms in the samples.
    explicit Bridge(double noise);

    /// Runs lie in [before, from) and [to, after). Each has at least `shortest_run` samples.
    struct Gap {
        Index before, from, to, after;
        Index unshifted; ///< From here on, the values lack `shift`.
        double shift;
    };
    static constexpr int shortest_run = 32;

    /// By how much the later run's values lie too high.
    struct Jump {
        double size, deviation;
    };

    Jump measure(const Samples& samples, const Gap& gap);

    /// The signal at a sample within the gap last measured, at the earlier run's level.
    double estimate(Index k) const;

private:
    static constexpr int most_a_side = 12;
    using Column = std::array<double, 2 * most_a_side>;

    struct Fit {
        double level, jump, variance, log_likelihood;
    };

    void take_points(const Samples& samples, const Gap& gap);
    void set_band(double frequency);
    Fit fit(double roughness);

    const double d_noise;
    BandMatrix d_matrix;

    Index d_origin = 0;
    int d_count = 0, d_averaged = 1;
    Column d_times{}, d_values{};

    double d_radians = 0; ///< The band's edge, a sample.
    Column d_sines{}, d_cosines{};

    double d_level = 0;
    Column d_weights{}; ///< What the last fit leaves, whitened; after `measure`, kriging weights.
};

} // namespace gr::unlimited::kernel::fit
