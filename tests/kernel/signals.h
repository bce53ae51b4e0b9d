// SPDX-License-Identifier: GPL-3.0-or-later
// Signals, settings and a buffer for the kernel's unit tests. Amplitudes are in fold steps.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/design.h"

#include <random>
#include <vector>

namespace gr::unlimited::kernel::tracker
{

using Random = std::mt19937;

inline double uniform(Random& random, double low, double high)
{
    return std::uniform_real_distribution(low, high)(random);
}

/// With an rms of `sigma` on each rail.
template <class S>
S gaussian(Random& random, double sigma)
{
    std::normal_distribution<double> normal(0, sigma);
    return narrow<S>({normal(random), normal(random)});
}

/// The band from -`top` to `top`, at a fold step and a sample rate of 1. A 0 leaves a setting out.
template <class S>
Problem declared(double top, double amplitude, double noise, std::optional<int> bits = {})
{
    unfolder_settings settings;
    settings.threshold = 0.5;
    settings.samp_rate = 1;
    settings.max_freq = top;
    settings.max_amplitude = amplitude;
    settings.noise_rms = noise;
    settings.bits = bits;
    return {settings, rail_count<S> == 2};
}

/// A Gaussian signal with a flat `spectrum`, as one tone from each of 100 slices of its band.
template <class S>
std::vector<S> drawn(Random& random, const Spectrum& spectrum, int count)
{
    constexpr int tones = 100;
    const Band& band = spectrum.band;
    std::vector<S> x(count);
    for (int i = 0; i < tones; ++i) {
        const double share = (i + uniform(random, 0, 1)) / tones;
        const Complex turn = std::polar(1.0, 2 * pi * (band.low + share * (band.high - band.low)));
        Complex tone = gaussian<Complex>(random, spectrum.signal / std::sqrt(tones));
        for (S& value : x)
            value += narrow<S>(tone = times(tone, turn));
    }
    if (spectrum.noise > 0)
        for (S& value : x)
            value += gaussian<S>(random, spectrum.noise);
    return x;
}

inline std::vector<double> tone(double amplitude, double frequency, int count, double phase = 0)
{
    std::vector<double> x(count);
    for (int k = 0; k < count; ++k)
        x[k] = amplitude * std::sin(2 * pi * frequency * k + phase);
    return x;
}

template <class S>
std::vector<S> folded(std::vector<S> x)
{
    for (S& value : x)
        value -= nearest(value);
    return x;
}

/// Whether `x` is the end of `truth`, up to one constant.
template <class S>
bool matches(const std::vector<S>& x, const std::vector<S>& truth)
{
    return std::equal(x.rbegin(), x.rend(), truth.rbegin(),
                      [&](S a, S b) { return largest(a - b - (x.back() - truth.back())) < 1e-6; });
}

/// A buffer that holds `x` folded, with its right counts.
template <class T>
struct Record : Buffer<T> {
    Record(const Problem& problem, const std::vector<Wide<T>>& x)
        : Buffer<T>(problem), y(x.size()), estimates(x.size()), folds(rail_count<T> * x.size()),
          status(x.size())
    {
        this->inputs = y.data();
        this->patches = estimates.data();
        this->counts = folds.data();
        this->marks = status.data();
        for (Index k = 0; k < size(); ++k) {
            y[k] = T(x[k] - nearest(x[k]));
            this->set_count(k, nearest(x[k]));
        }
    }
    Record(const Record&) = delete;

    Index size() const { return y.size(); }

    std::vector<T> y, estimates;
    std::vector<std::int32_t> folds;
    std::vector<Mark> status;
};

} // namespace gr::unlimited::kernel::tracker
