// SPDX-License-Identifier: GPL-3.0-or-later
// A cheap look at whether a search could find anything to start from.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

namespace gr::unlimited::kernel::tracker
{

constexpr Index noise_test_samples = 64;

/// Whether the samples before `end` are as uniform over the converter's range as noise is, and so
/// are their first and second differences, and those between every other sample.
template <class T>
bool looks_like_noise(const Buffer<T>& buffer, Index end)
{
    // Uniform values have a power of 1/12, and the mean of n scatters by 0.0745 over root n.
    constexpr int lag = 2 * rail_count<T>, count = rail_count<T> * noise_test_samples - lag;
    constexpr double sigmas = 5;
    const double limit = count / 12.0 - sigmas * 0.0745 * std::sqrt(count);

    if (!buffer.usable(buffer.input(end - 1)) && !buffer.usable(buffer.input(end - 2)))
        return true;
    std::array<float, count + lag> u;
    const rail_t<T>* y = as_rails(buffer.input_at(end - noise_test_samples));
    int unusable = 0;
    for (int i = 0; i < count + lag; ++i) {
        const double value = y[i] * buffer.inverse;
        const bool usable = std::abs(value) <= buffer.input_limit;
        u[i] = usable ? static_cast<float>(value) : 0;
        unusable += !usable;
    }
    if (unusable > count / 8)
        return true;
    float powers[4] = {};
    for (int i = lag; i < count + lag; ++i) {
        const float now = u[i], last = u[i - lag / 2], before = u[i - lag];
        const float values[] = {now, now - last, now - before, now - 2 * last + before};
        for (int j = 0; j < 4; ++j)
            powers[j] += (values[j] - nearest(values[j])) * (values[j] - nearest(values[j]));
    }
    return *std::min_element(powers, powers + 4) > limit;
}

/// The first sample from `from` on that is not part of noise, or of less than a test before `to`.
template <class T>
Index end_of_noise(const Buffer<T>& buffer, Index from, Index to)
{
    while (from + noise_test_samples <= to && looks_like_noise(buffer, from + noise_test_samples))
        from += noise_test_samples;
    return from;
}

} // namespace gr::unlimited::kernel::tracker
