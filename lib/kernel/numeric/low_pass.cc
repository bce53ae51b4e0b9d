// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/numeric/low_pass.h"
#include "kernel/numeric/kaiser.h"
#include "kernel/require.h"
#include <algorithm>
#include <cmath>
#include <tuple>

namespace gr::unlimited::kernel
{
namespace
{

// Kaiser's formulas fall short by a few dB, and by 6 more where the transition meets its image.
constexpr double design_attenuation = 132;
constexpr double beta = 0.1102 * (design_attenuation - 8.7);
constexpr double length_times_width = (design_attenuation - 7.95) / 14.36;

constexpr double most_taps = 1 << 23;
constexpr int most_phases = 10'000;

double positive(const char* name, double value)
{
    require(value > 0 && std::isfinite(value), name, "positive and finite", value);
    return value;
}

//! out_rate/samp_rate in lowest terms, by continued fractions.
std::pair<int, int> rate_change(double samp_rate, double out_rate)
{
    within("out_rate", out_rate, samp_rate / 1e6, samp_rate * most_phases);
    const double ratio = out_rate / samp_rate;
    double up = 1, down = 0, older_up = 0, older_down = 1;
    for (double rest = ratio;; rest = 1 / (rest - std::floor(rest))) {
        const double next_up = std::floor(rest) * up + older_up;
        const double next_down = std::floor(rest) * down + older_down;
        if (next_up > most_phases || next_down > 1e9)
            require(false, "out_rate",
                    "samp_rate times a fraction with a numerator up to " + shown(most_phases) +
                        ", such as " + shown(samp_rate * up / down),
                    out_rate);
        std::tie(older_up, older_down, up, down) = std::tuple(up, down, next_up, next_down);
        // Loose enough for the twelve digits of the rate that the message above suggests.
        if (std::abs(up / down - ratio) <= 1e-11 * ratio)
            return {static_cast<int>(up), static_cast<int>(down)};
    }
}

} // namespace

low_pass::low_pass(double samp_rate, double max_freq, std::optional<double> out_rate,
                   std::optional<double> transition)
    : d_samp_rate(positive("samp_rate", samp_rate)),
      d_lower_rate(std::min(samp_rate, positive("out_rate", out_rate.value_or(samp_rate)))),
      d_max_freq(max_freq)
{
    std::tie(d_interpolation, d_decimation) = rate_change(samp_rate, out_rate.value_or(samp_rate));
    require(max_freq > 0 && 2 * max_freq < d_lower_rate, "max_freq",
            "above 0 and below half the lower of samp_rate and out_rate, " +
                shown(d_lower_rate / 2),
            max_freq);

    // Images and aliases of the band begin at the lower rate less max_freq.
    const double room = d_lower_rate - 2 * max_freq;
    d_transition = transition.value_or(std::min(max_freq / 4, room));
    require(d_transition > 0 && d_transition <= room, "transition",
            "above 0 and at most " + shown(room) + " at these rates", d_transition);
    const double narrowest = length_times_width * samp_rate * d_interpolation / most_taps;
    require(d_transition >= narrowest, "transition",
            "at least " + shown(narrowest) +
                " at these rates (or change the rate in stages, or by a simpler ratio)",
            d_transition);
    d_reach = static_cast<int>(std::ceil(length_times_width * samp_rate / d_transition / 2)) + 2;
}

void low_pass::set_max_freq(double max_freq)
{
    require(max_freq > 0 && d_transition <= d_lower_rate - 2 * max_freq, "max_freq",
            "above 0 and at most " + shown((d_lower_rate - d_transition) / 2) +
                " with a transition of " + shown(d_transition),
            max_freq);
    d_max_freq = max_freq;
}

std::vector<double> low_pass::taps() const
{
    const int centre = d_reach * d_interpolation;
    const double width = (2 * d_max_freq + d_transition) / d_samp_rate;
    const double gain = width / kaiser(0, beta);
    std::vector<double> taps((2 * d_reach + 1) * d_interpolation);
    taps[centre] = width;
    for (int k = 1; k <= centre; ++k)
        taps[centre - k] = taps[centre + k] =
            gain * windowed_sinc(k, width / d_interpolation, centre, beta);
    return taps;
}

} // namespace gr::unlimited::kernel
