// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibration/chain.h"

#include "kernel/require.h"

#include <cmath>

namespace gr::unlimited::kernel
{
namespace
{

/// A nominal threshold may stand beside a calibration, whose own is then used. Hysteresis and
/// gain errors explain this much of a difference; more means other units or another converter.
constexpr double threshold_tolerance = 0.1;

/// Two statements of one sample rate differ by rounding and clock error alone.
constexpr double rate_tolerance = 1e-3;

/// In samples. The fit's time and delay grow with it.
constexpr int longest_response = 256;

/// How far the response's ends may lie from 0 and 1.
constexpr double end_tolerance = 0.02;

/// AC coupling with a corner at samp_rate/60. Beyond it, a fold has drooped away before it can be
/// told from the signal.
constexpr double lowest_pole = 0.9;

void check_response(const calibration& c)
{
    within("the calibration's response_density", c.response_density, 1, 1024);
    const double length = (c.response.size() - 1.0) / c.response_density;
    require(length > 0 && length <= longest_response, "the calibration's response",
            "above 0 and at most " + shown(longest_response) + " samples long", length);
    for (double value : c.response)
        within("each value of the calibration's response", value, -2, 3);
    within("the start of the calibration's response", c.response.front(), -end_tolerance,
           end_tolerance);
    within("the end of the calibration's response", c.response.back(), 1 - end_tolerance,
           1 + end_tolerance);
}

void check(const calibration& c)
{
    within("the calibration's step", c.step, 2e-30, 2e30);
    for (double centre : {c.centre.real(), c.centre.imag()})
        within("the calibration's centre", centre, -1e7 * c.step, 1e7 * c.step);
    within("the calibration's iq_gain", c.iq_gain, -0.9, 9);
    within("the calibration's noise_rms", c.noise_rms, 0, c.step);
    within("the calibration's pole", c.pole, lowest_pole, 1);
    if (c.samp_rate)
        require(*c.samp_rate > 0 && std::isfinite(*c.samp_rate), "the calibration's samp_rate",
                "finite and above 0", *c.samp_rate);
    if (!c.response.empty())
        check_response(c);
    within("the number of modes in the calibration's scatter", c.scatter.size(), 0,
           c.response.empty() ? 0 : most_modes);
    for (const auto& mode : c.scatter) {
        require(mode.size() == c.response.size(),
                "the length of each mode in the calibration's scatter", "that of its response",
                mode.size());
        for (double value : mode)
            within("each value of the calibration's scatter", value, -1, 1);
    }
    // No level is further from its count than all the steps up to it could take it.
    const double furthest = c.step * c.level_errors.size();
    for (const auto& error : c.level_errors)
        for (double rail : {error.real(), error.imag()})
            within("each of the calibration's level_errors", rail, -furthest, furthest);
    for (std::size_t i = 1; i < c.level_errors.size(); ++i) {
        const auto change = c.level_errors[i] - c.level_errors[i - 1];
        for (double rail : {change.real(), change.imag()})
            within("the change between neighbouring level_errors of the calibration", rail,
                   -c.step / 2, c.step / 2);
    }
}

} // namespace

unfolder_settings completed(unfolder_settings s)
{
    if (!s.calibration)
        return s;
    const calibration& found = *s.calibration;
    check(found);

    const double threshold = found.step / 2;
    require(s.threshold == 0 || std::abs(s.threshold / threshold - 1) <= threshold_tolerance,
            "threshold", "left out, or near the calibration's " + shown(threshold), s.threshold);
    s.threshold = threshold;

    if (found.samp_rate) {
        if (s.samp_rate == 0)
            s.samp_rate = *found.samp_rate;
        if (!(std::abs(s.samp_rate / *found.samp_rate - 1) <= rate_tolerance))
            throw std::invalid_argument(
                "the calibration was measured at a samp_rate of " + shown(*found.samp_rate) +
                ", not " + shown(s.samp_rate) +
                ": a fold's shape depends on the rate, so use that one, or calibrate again");
    }

    if (s.noise_rms == 0) {
        const double quantum = s.bits ? std::ldexp(found.step, -checked_bits(*s.bits)) : 0;
        s.noise_rms =
            std::sqrt(std::max(0.0, found.noise_rms * found.noise_rms - quantum * quantum / 12));
    }
    return s;
}

double LevelErrors::spread() const
{
    double sum = 0;
    for (std::size_t i = 1; i < errors.size(); ++i)
        sum += std::pow(errors[i] - errors[i - 1], 2);
    return errors.size() < 2 ? 0 : std::sqrt(sum / (errors.size() - 1.0));
}

FoldShape::FoldShape(const calibration& found)
    : d_values(found.response), d_modes(found.scatter), d_density(found.response_density)
{
    if (instant())
        return;
    d_values.front() = 0;
    d_values.back() = 1;
    const auto rests = [&](std::size_t i, double at) {
        const auto still = [&](const auto& mode) { return mode[i] == 0; };
        return d_values[i] == at && std::all_of(d_modes.begin(), d_modes.end(), still);
    };
    std::size_t first = 0, last = d_values.size() - 1;
    while (rests(first + 1, 0))
        ++first;
    while (rests(last - 1, 1))
        --last;
    d_values = std::vector(&d_values[first], &d_values[last] + 1);
    for (auto& mode : d_modes)
        mode = std::vector(&mode[first], &mode[last] + 1);

    const auto past =
        std::find_if(d_values.begin(), d_values.end(), [](double g) { return g >= 0.5; });
    d_lead = (past - d_values.begin() - (*past - 0.5) / (*past - past[-1])) / d_density;
    d_tail = (d_values.size() - 1.0) / d_density - d_lead;
}

double FoldShape::duration(double share) const
{
    const auto begun = std::find_if(d_values.begin(), d_values.end(),
                                    [&](double g) { return std::abs(g) > share; });
    const auto done = std::find_if(d_values.rbegin(), d_values.rend(),
                                   [&](double g) { return std::abs(g - 1) > share; });
    return (done.base() - begun) / d_density;
}

double FoldShape::at(const std::vector<double>& values, double time, double after) const
{
    if (time >= d_tail)
        return after;
    if (time <= -d_lead)
        return 0;
    const double place = (time + d_lead) * d_density, u = place - std::floor(place);
    const auto value = [&](int offset) {
        return values[std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(place) + offset, 0,
                                                 d_values.size() - 1)];
    };
    // Lagrange's cubic through the four nearest values.
    return (u + 1) * (u - 2) * ((u - 1) * value(0) - u * value(1)) / 2 +
           u * (u - 1) * ((u + 1) * value(2) - (u - 2) * value(-1)) / 6;
}

Chain::Chain(const unfolder_settings& s, bool iq) : step(2 * checked_threshold(s.threshold))
{
    rails[0].step = rails[1].step = step;
    if (!s.calibration)
        return;
    const calibration& found = *s.calibration;
    shape = FoldShape(found);
    pole = found.pole;

    for (int r = 0; r < (iq ? 2 : 1); ++r) {
        Rail& rail = rails[r];
        rail.centre = r ? found.centre.imag() : found.centre.real();
        rail.step = step * (r ? 1 + found.iq_gain : 1) / (1 + found.iq_gain / 2);
        rail.levels.first = found.first_level;
        for (const auto& error : found.level_errors)
            rail.levels.errors.push_back((r ? error.imag() : error.real()) / rail.step);
    }
}

} // namespace gr::unlimited::kernel
