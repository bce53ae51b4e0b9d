// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/interpolator.h"
#include "kernel/numeric/kaiser.h"
#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::unlimited::kernel
{

const interpolator& interpolator::shared()
{
    static const interpolator instance;
    return instance;
}

interpolator::interpolator()
{
    // By Kaiser's formulas, 32 taps reach 100 dB with a transition from 0.4 to 0.6.
    constexpr double beta = 10;
    constexpr int start = reach - 1, end = reach;
    const double peak = windowed_sinc(0, 1, reach, beta);
    d_weights.front()[start] = d_weights.back()[end] = 1;
    for (int phase = 1; phase < phases; ++phase) {
        const double time = static_cast<double>(phase) / phases;
        row& weights = d_weights[phase];
        double sum = 0, moment = 0;
        for (int k = 0; k < length; ++k) {
            weights[k] = windowed_sinc(k - start - time, 1, reach, beta) / peak;
            sum += weights[k];
            moment += weights[k] * (k - start);
        }
        weights[end] += time - moment;
        weights[start] += 1 - sum - (time - moment);

        // Less the straight line, and summed twice, they are weights of second differences.
        row rest = weights;
        rest[start] -= 1 - time;
        rest[end] -= time;
        for (int pass = 0; pass < 2; ++pass)
            std::partial_sum(rest.begin(), rest.end(), rest.begin());
        for (int k = 0; k < length; ++k)
            d_bulge[k] = std::max(d_bulge[k], std::abs(rest[k]));
    }
}

double interpolator::at(const double* window, int phase) const
{
    return std::transform_reduce(window, window + length, d_weights[phase].begin(), 0.0);
}

double interpolator::bulge(const double* window) const
{
    double sum = 0;
    for (int k = 0; k + 2 < length; ++k)
        sum += d_bulge[k] * std::abs(window[k] - 2 * window[k + 1] + window[k + 2]);
    return sum;
}

} // namespace gr::unlimited::kernel
