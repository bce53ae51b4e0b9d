// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/design/problem.h"

#include "kernel/require.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

constexpr int max_delay = 1 << 24;

std::string hertz(double value) { return shown(value) + " Hz"; }

Method parse_method(const std::string& text)
{
    for (auto method : {Method::automatic, Method::differences, Method::predict, Method::search})
        if (text == name(method))
            return method;
    throw std::invalid_argument(
        "method must be 'auto', 'differences', 'predict' or 'search', not '" + text + "'");
}

Band parse_band(const unfolder_settings& s, bool iq)
{
    require(s.samp_rate > 0 && std::isfinite(s.samp_rate), "samp_rate", "finite and above 0",
            s.samp_rate);
    const double nyquist = s.samp_rate / 2;
    const double bottom = iq ? -nyquist : 0;
    const double lowest_top = s.min_freq ? bottom : 0;
    require(s.max_freq > lowest_top && s.max_freq <= nyquist, "max_freq",
            "above " + hertz(lowest_top) + " and at most samp_rate/2 = " + hertz(nyquist),
            s.max_freq);
    const double low = s.min_freq.value_or(iq ? -s.max_freq : 0);
    require(low >= bottom && low < s.max_freq, "min_freq",
            "at least " + hertz(bottom) + " and below max_freq = " + hertz(s.max_freq), low);
    return {low / s.samp_rate, s.max_freq / s.samp_rate, iq};
}

} // namespace

const char* name(Method method)
{
    constexpr const char* names[] = {"auto", "differences", "predict", "search"};
    return names[static_cast<int>(method)];
}

double Band::distance(double frequency) const
{
    const double turn = (iq ? frequency : std::abs(frequency)) - (low + high) / 2;
    return std::fmax(0, std::abs(turn - std::round(turn)) - (high - low) / 2);
}

Problem::Problem(const unfolder_settings& s, bool iq)
    : step(2 * checked_threshold(s.threshold)), order(s.order), from_rest(s.start == "rest"),
      policy(s.adapt ? learned_spectrum : declared_spectrum)
{
    band = parse_band(s, iq);
    require(s.max_amplitude > 0 && s.max_amplitude <= max_ratio * s.threshold, "max_amplitude",
            "above 0 and at most 1e7 times the threshold", s.max_amplitude);
    require(s.noise_rms >= 0 && std::isfinite(s.noise_rms), "noise_rms", "finite and at least 0",
            s.noise_rms);
    method = parse_method(s.method);
    if (!from_rest && s.start != "blind")
        throw std::invalid_argument("start must be 'blind' or 'rest', not '" + s.start + "'");
    require(s.delay >= 0 && s.delay <= max_delay, "delay",
            "from 0 to " + std::to_string(max_delay) + " samples", s.delay);
    const int highest = method == Method::differences ? max_difference_order : max_order;
    require(!order || (*order >= 1 && *order <= highest), "order",
            "from 1 to " + std::to_string(highest) + " for method '" + s.method + "'",
            order.value_or(0));
    if (policy.learns && method == Method::differences)
        throw std::invalid_argument(
            "method must be 'auto', 'predict' or 'search' when adapt is on, not 'differences'");

    amplitude = s.max_amplitude / step;
    one_bit = s.bits == 1;
    noise_known = s.bits || s.noise_rms > 0;
    // Rounding of single-precision input, and of double-precision sums of large samples.
    const double rounding = 3e-8 + 1e-14 * amplitude;
    noise = {s.bits ? std::ldexp(0.5, -checked_bits(*s.bits)) : 0,
             std::fmin(std::hypot(s.noise_rms / step, rounding), 1e3)};
}

} // namespace gr::unlimited::kernel::unfold
