// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <gnuradio/gr_complex.h>
#include <limits>
#include <random>
#include <type_traits>
#include <vector>

constexpr double threshold = 1, samp_rate = 48e3, max_freq = 1.5e3, amplitude = 10;

//! Stretches of a good signal, between which each kind of bad input comes alone and then in a run.
template <class T>
std::vector<T> trials(bool folded)
{
    using limits = std::numeric_limits<float>;
    std::mt19937 random(1);
    std::uniform_real_distribution<float> uniform(-1, 1);
    std::vector<T> samples;

    const auto append = [&](int count, auto rail) {
        for (int k = 0; k < count; ++k) {
            if constexpr (std::is_same_v<T, float>)
                samples.push_back(rail(0));
            else
                samples.push_back(T{rail(0), rail(1)});
        }
    };
    const auto good = [&](int rail) -> float {
        const double phase = 2 * M_PI * max_freq * samples.size() / samp_rate;
        const double x =
            amplitude * (0.6 * std::sin(0.9 * phase + rail) + 0.3 * std::sin(0.37 * phase - rail));
        return folded ? std::remainder(x, 2 * threshold) : x;
    };
    const auto trial = [&](auto bad) {
        append(2000, good);
        append(1, bad);
        append(500, good);
        append(600, bad);
    };

    append(4000, good);
    // Outliers of every size, often several within a predictor's reach.
    append(6000, [&](int rail) -> float {
        return good(rail) + (random() % 25 ? 0 : std::pow(uniform(random), 3.f));
    });
    for (const float value : {limits::quiet_NaN(), limits::infinity(), -limits::infinity(),
                              limits::denorm_min(), 1e30f, -limits::max(), 0.f})
        trial([&](int) { return value; });
    for (const float scale : {1.f, 1e-39f, 1e4f, 3e9f, 1e30f})
        trial([&](int) { return scale * uniform(random); });
    trial([&](int rail) { return rail ? limits::quiet_NaN() : good(rail); });
    return samples;
}
