// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/output/growing_mean.h"

#include <numeric>

namespace gr::unlimited::kernel
{
namespace
{

/// Nats by which another constant must be likelier: three standard errors. From few cycles of
/// low-pass noise the error is itself uncertain, so up to one early look in twenty is falsely firm.
/// A later look takes such a step back.
constexpr double firm_nats = 4.5;

/// No mean is taken to be more exact, so that one near half a fold does not flip to and fro.
constexpr double least_error = 0.1;

/// A signal crosses its mean when it gets this share of its rms beyond it.
constexpr double hysteresis = 0.25;

/// A few cycles of noise can agree by chance. This share of the rms, over the cycles squared, is
/// added to their scatter; tests/kernel/test_baseline.cc checks the false alarms that remain.
constexpr double chance_agreement = 0.15;

/// If the blocks' means span less than this share of the signal's swing, each holds whole cycles.
constexpr double averaged_out = 0.25;

} // namespace

Level Level::with(Level later) const
{
    if (std::isinf(error) || std::isinf(later.error))
        return std::isinf(error) ? later : *this;
    const double share = square(error) / (square(error) + square(later.error) + 1e-300);
    return {mean + share * (later.mean - mean), later.error * std::sqrt(share)};
}

double Level::firm_folds() const
{
    const double folds = nearest(mean);
    const double nats = (square(mean) - square(mean - folds)) / 2;
    return nats > firm_nats * (square(error) + square(least_error)) ? folds : 0;
}

void GrowingMean::add(double sum, Index samples)
{
    d_sums[blocks()] += sum;
    d_size += samples;
    if (blocks() <= most_blocks)
        return;
    // The odd block out becomes the first half of the next.
    for (int i = 0; i <= most_blocks; ++i)
        d_sums[i] = (2 * i <= most_blocks ? d_sums[2 * i] : 0) +
                    (2 * i < most_blocks ? d_sums[2 * i + 1] : 0);
    d_length *= 2;
}

// The regenerative method: each cycle, from one crossing of the mean to the next but one, gives an
// estimate, and their scatter gives the error.
std::optional<Level> GrowingMean::over_whole_cycles(const double* means) const
{
    const int count = blocks();
    const double centre = std::accumulate(means, means + count, 0.0) / count;
    double rms = 0;
    for (int i = 0; i < count; ++i)
        rms += square(means[i] - centre) / count;
    rms = std::sqrt(rms);

    // The time of each crossing, in blocks, and the area above the centre until then.
    std::array<double, most_blocks + 1> time, area;
    int crossings = 0, side = 0;
    double so_far = 0;
    for (int i = 0; i < count; ++i) {
        const double now = means[i] - centre, before = i > 0 ? means[i - 1] - centre : now;
        if ((now > 0) != (before > 0)) {
            const double late = before / (before - now) - 0.5;
            time[crossings] = i + late;
            area[crossings] = so_far + late * (late > 0 ? now : before);
        }
        if (std::abs(now) > hysteresis * rms)
            crossings += std::exchange(side, now > 0 ? 1 : -1) == (now > 0 ? -1 : 1);
        so_far += now;
    }
    const int estimates = crossings - 2;
    if (estimates < 2 || time[crossings - 1] - time[0] < count / 2.0)
        return std::nullopt;

    const auto cycle = [](const auto& values, int i) { return values[i + 2] - values[i]; };
    double duration = 0, offset = 0, scatter = 0;
    for (int i = 0; i < estimates; ++i) {
        duration += cycle(time, i);
        offset += cycle(area, i);
    }
    offset /= duration;
    for (int i = 0; i < estimates; ++i)
        scatter += square(cycle(area, i) - offset * cycle(time, i));
    // Neighbouring cycles overlap by half. The last factor makes up for a scatter from few values.
    const double cycles = (estimates + 1) / 2.0;
    const double error = std::sqrt(2 * scatter * (estimates + 3) / (estimates - 1)) / duration;
    return Level{centre + offset, std::hypot(error, chance_agreement * rms / square(cycles))};
}

Level GrowingMean::level(double swing, bool ongoing) const
{
    const int count = blocks();
    Level found{std::accumulate(d_sums.begin(), d_sums.end(), 0.0) / std::max<Index>(d_size, 1)};
    if (count == 0)
        return found;
    std::array<double, most_blocks> means{};
    double tapered = 0, total = 0;
    for (int i = 0; i < count; ++i) {
        means[i] = d_sums[i] / d_length;
        const double weight = (i + 0.5) * (count - i - 0.5);
        tapered += weight * means[i];
        total += weight;
    }
    if (ongoing)
        found.mean = tapered / total;

    const auto [low, high] = std::minmax_element(means.begin(), means.begin() + count);
    if (*high - *low < averaged_out * swing)
        found.error = (*high - *low) / 2;
    if (const auto cycles = over_whole_cycles(means.data()); cycles && cycles->error < found.error)
        found = cycles->error < 2 * least_error
                    ? *cycles
                    : Level{found.mean, std::hypot(cycles->error, found.mean - cycles->mean)};
    return found;
}

} // namespace gr::unlimited::kernel
