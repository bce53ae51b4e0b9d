// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unwrap/doubts.h"

namespace gr::unlimited::kernel::unwrap
{
namespace
{

/// A predictor is fitted to so many steps, and serves for as many.
constexpr Index fitted = 64;

/// With this error, in periods, the other step's is 0.55. Steps of a tenth of a period rms reach it
/// once in 100,000.
constexpr float doubtful_error = 0.45f;

/// Of second order about the mean step, by Yule and Walker's equations. Missing steps count as 0.
class Predictor
{
public:
    void fit(const float* steps, Index count)
    {
        float sum = 0, lags[3] = {1e-9f}, last = 0, before = 0;
        int known = 0;
        for (Index k = 0; k < count; ++k) {
            known += !std::isnan(steps[k]);
            sum += std::isnan(steps[k]) ? 0 : steps[k];
        }
        d_mean = sum / std::max(known, 1);
        for (Index k = 0; k < count; ++k) {
            const float now = centred(steps[k]);
            lags[0] += now * now;
            lags[1] += now * last;
            lags[2] += now * std::exchange(before, last);
            last = now;
        }
        const float first = lags[1] / lags[0];
        d_taps[1] = (lags[2] / lags[0] - first * first) / (1 - first * first);
        d_taps[0] = first * (1 - d_taps[1]);
    }

    float error(float step, float last, float before) const
    {
        return centred(step) - d_taps[0] * centred(last) - d_taps[1] * centred(before);
    }

private:
    float centred(float step) const { return std::isnan(step) ? 0 : step - d_mean; }

    float d_mean = 0, d_taps[2] = {};
};

} // namespace

std::vector<Index> doubts(const float* steps, Index count)
{
    std::vector<Index> found;
    Predictor predictor;
    Index refit_at = 0;
    float last = NAN, before = NAN;
    for (Index k = 1; k < count; ++k) {
        const float step = steps[k];
        if (std::isnan(step + steps[k - 1]))
            continue;
        if (std::abs(step - last) > doubtful_error) {
            if (k >= refit_at) {
                const Index known = std::min(k - 1, fitted);
                predictor.fit(steps + k - known, known);
                refit_at = k + known;
            }
            if (!(std::abs(predictor.error(step, last, before)) < doubtful_error))
                found.push_back(k);
        }
        before = std::exchange(last, step);
    }
    return found;
}

bool is_easy(const float* steps, Index count)
{
    int rough = 0, holes = 0;
    for (Index k = 1; k < count; ++k) {
        rough |= std::abs(steps[k] - steps[k - 1]) > doubtful_error;
        holes |= std::isnan(steps[k] + steps[k - 1]);
    }
    return !holes && (!rough || doubts(steps, count).empty());
}

} // namespace gr::unlimited::kernel::unwrap
