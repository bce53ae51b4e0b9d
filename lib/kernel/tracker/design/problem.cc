// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/problem.h"

#include "kernel/require.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

constexpr int max_delay = 1 << 24;

/// In fold steps. A run may sweep twice this, and single precision must still resolve a fold.
constexpr double unbounded_amplitude = max_ratio / 4;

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
    const double high = s.known_max_freq().value_or(nyquist);
    require(high > lowest_top && high <= nyquist, "max_freq",
            "above " + hertz(lowest_top) + " and at most samp_rate/2 = " + hertz(nyquist), high);
    const double low = s.min_freq.value_or(iq ? -high : 0);
    require(low >= bottom && low < high, "min_freq",
            "at least " + hertz(bottom) + " and below max_freq = " + hertz(high), low);
    return {low / s.samp_rate, high / s.samp_rate, iq};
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
    : step(2 * checked_threshold(s.threshold)), samp_rate(s.samp_rate), band(parse_band(s, iq)),
      extent(s.adapt ? Band{iq ? -0.5 : 0, 0.5, iq} : band), band_known(s.known_max_freq()),
      amplitude_known(s.known_max_amplitude()), order(s.order), from_rest(s.start == "rest"),
      policy(s.adapt || !complete() ? learned_spectrum : declared_spectrum)
{
    require(!amplitude_known || (s.max_amplitude > 0 && s.max_amplitude <= max_ratio * s.threshold),
            "max_amplitude", "above 0 and at most 1e7 times the threshold", s.max_amplitude);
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
            std::string("method must be 'auto', 'predict' or 'search' when ") +
            (s.adapt ? "adapt is on" : "max_freq or max_amplitude is left out") +
            ", not 'differences'");

    amplitude = amplitude_known ? s.max_amplitude / step : unbounded_amplitude;
    one_bit = s.bits == 1;
    noise_known = s.bits || s.noise_rms > 0;
    // Rounding of single-precision input, and of double-precision sums of large samples.
    const double rounding = 3e-8 + 1e-14 * amplitude;
    noise = {s.bits ? std::ldexp(0.5, -checked_bits(*s.bits)) : 0,
             std::fmin(std::hypot(s.noise_rms / step, rounding), 1e3)};
}

} // namespace gr::unlimited::kernel::tracker
