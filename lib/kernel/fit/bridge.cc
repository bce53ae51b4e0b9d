// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/bridge.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// The band's edge, in cycles over the gap. Beyond 3, the two sides say nothing of each other.
constexpr std::array cycles{0.2, 0.35, 0.6, 0.9, 1.25, 1.7, 2.2, 3.0};

/// The rms of what lies outside the band, over that of what lies in it.
constexpr std::array roughnesses{1e-4, 1e-3, 1e-2, 1e-1, 1.0};

/// Points lie this share of the gap apart, which samples the widest band.
constexpr int points_a_gap = 8;
constexpr int fewest_a_side = 6;

} // namespace

Bridge::Bridge(double noise) : d_noise(noise), d_matrix(2 * most_a_side, 2 * most_a_side) {}

void Bridge::take_points(const Samples& samples, const Gap& gap)
{
    const Index left = gap.from - gap.before, right = gap.after - gap.to;
    const Index spacing = std::min(std::max<Index>((gap.to - gap.from) / points_a_gap, 2),
                                   std::min(left, right) / fewest_a_side);
    d_origin = gap.from;
    d_averaged = static_cast<int>(spacing / 2);
    d_count = 0;
    const auto take = [&](Index first) {
        double sum = 0;
        for (Index k = first; k < first + d_averaged; ++k)
            sum += samples[k].value() + (k >= gap.unshifted ? gap.shift : 0);
        d_times[d_count] = first - d_origin + (d_averaged - 1) / 2.0;
        d_values[d_count++] = sum / d_averaged;
    };
    for (Index i = 0; i < std::min<Index>(left / spacing, most_a_side); ++i)
        take(gap.from - d_averaged - i * spacing);
    for (Index i = 0; i < std::min<Index>(right / spacing, most_a_side); ++i)
        take(gap.to + i * spacing);
}

void Bridge::set_band(double frequency)
{
    d_radians = 2 * pi * frequency;
    for (int i = 0; i < d_count; ++i) {
        d_sines[i] = std::sin(d_radians * d_times[i]);
        d_cosines[i] = std::cos(d_radians * d_times[i]);
    }
}

Bridge::Fit Bridge::fit(double roughness)
{
    Column ones, later;
    for (int i = 0; i < d_count; ++i) {
        double* row = d_matrix.begin_row(i, 0);
        for (int j = 0; j < i; ++j)
            row[j] = (d_sines[i] * d_cosines[j] - d_cosines[i] * d_sines[j]) /
                     (d_radians * (d_times[i] - d_times[j]));
        row[i] = 1 + square(roughness);
        ones[i] = 1;
        later[i] = d_times[i] >= 0;
        d_weights[i] = d_values[i] - d_values[0];
    }
    d_matrix.factor();
    for (Column* column : {&ones, &later, &d_weights})
        d_matrix.forward(column->data());

    const auto product = [&](const Column& a, const Column& b) {
        return dot(a.data(), b.data(), d_count);
    };
    const double shared = product(ones, later) / product(ones, ones);
    const double mean = product(ones, d_weights) / product(ones, ones);
    add_scaled(later.data(), ones.data(), -shared, d_count);
    add_scaled(d_weights.data(), ones.data(), -mean, d_count);
    const double jump = product(later, d_weights) / product(later, later);
    add_scaled(d_weights.data(), later.data(), -jump, d_count);

    const double left = product(d_weights, d_weights), freedom = d_count - 2;
    const double power = std::max(left / freedom, square(d_noise / roughness) / d_averaged);
    double spread = product(ones, ones) * product(later, later);
    for (int i = 0; i < d_count; ++i)
        spread *= square(d_matrix.diagonal(i));
    return {d_values[0] + mean - shared * jump, jump, power / product(later, later),
            -(std::log(spread) + freedom * std::log(power) + left / power) / 2};
}

Bridge::Jump Bridge::measure(const Samples& samples, const Gap& gap)
{
    take_points(samples, gap);
    const double length = std::max<Index>(gap.to - gap.from, 2 * points_a_gap);
    std::array<Fit, cycles.size() * roughnesses.size()> fits;
    std::size_t count = 0, best = 0;
    for (double edge : cycles) {
        set_band(edge / length);
        for (double roughness : roughnesses) {
            fits[count] = fit(roughness);
            best = fits[count].log_likelihood > fits[best].log_likelihood ? count : best;
            ++count;
        }
    }

    double total = 0, offset = 0, squares = 0;
    for (const Fit& one : fits) {
        const double weight = std::exp(one.log_likelihood - fits[best].log_likelihood);
        total += weight;
        offset += weight * (one.jump - fits[best].jump);
        squares += weight * (square(one.jump - fits[best].jump) + one.variance);
    }

    set_band(cycles[best / roughnesses.size()] / length);
    d_level = fit(roughnesses[best % roughnesses.size()]).level;
    d_matrix.backward(d_weights.data());
    return {fits[best].jump + offset / total, std::sqrt(squares / total - square(offset / total))};
}

double Bridge::estimate(Index k) const
{
    const double time = k - d_origin;
    const double sine = std::sin(d_radians * time), cosine = std::cos(d_radians * time);
    double sum = 0;
    for (int i = 0; i < d_count; ++i)
        sum += d_weights[i] * (sine * d_cosines[i] - cosine * d_sines[i]) / (time - d_times[i]);
    return d_level + sum / d_radians;
}

} // namespace gr::unlimited::kernel::fit
