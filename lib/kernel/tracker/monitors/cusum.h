// SPDX-License-Identifier: GPL-3.0-or-later
// Notices that the prediction errors have grown.
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::unlimited::kernel::tracker
{

/// Page's CUSUM for a rise in variance from σ² to rσ². With e² the squared error per rail,
///
///     S ← max(0, S + rails · ((1 - 1/r) e² / 2σ² - ln r / 2)).
///
/// S is a log-likelihood ratio in nats: Gaussian errors of rms σ take it past h less than once in
/// e^h samples. Each path of the search carries its own S.
class Cusum
{
public:
    /// Under this S the errors count as ordinary, and over that they call for a second look.
    static constexpr double ordinary = 1, suspicious = 8;

    explicit Cusum(int rails) : d_rails(rails) {}

    void tune(double sigma)
    {
        if (std::abs(sigma - d_sigma) <= retune_at * sigma)
            return;
        const double ratio = std::min(lost_power / (sigma * sigma), largest_ratio);
        d_slope = d_rails * (1 - 1 / ratio) / (2 * sigma * sigma);
        d_drift = d_rails * std::log(ratio) / 2;
        d_sigma = sigma;
    }

    double next(double sum, double power) const
    {
        return std::max(sum + d_slope * power - d_drift, 0.0);
    }

private:
    /// The mean square error of a path that has lost the signal; a uniform error gives 1/12.
    static constexpr double lost_power = 0.07;
    /// Tuned to errors three times as large, it is quick for larger ones too.
    static constexpr double largest_ratio = 9;
    /// A smaller relative change of σ is not worth a logarithm.
    static constexpr double retune_at = 0.01;

    int d_rails;
    double d_slope = 0, d_drift = 0, d_sigma = 0;
};

} // namespace gr::unlimited::kernel::tracker
