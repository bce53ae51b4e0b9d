// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/limits.h"

#include "kernel/numeric/digits.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

bool safe(const unfolder_settings& settings, bool iq)
{
    const Problem problem(settings, iq);
    return !problem.one_bit && problem.complete() && forecast(problem).margin >= 0;
}

/// The value nearest to `bad` at which `works`, to a percent.
template <class Works>
std::optional<double> limit(double good, double bad, Works works)
{
    if (works(bad))
        return bad;
    if (!works(good))
        return std::nullopt;
    while (std::max(good / bad, bad / good) > 1.01) {
        const double middle = std::sqrt(good) * std::sqrt(bad);
        (works(middle) ? good : bad) = middle;
    }
    return short_of(good, good > bad);
}

bool open_ambiguity(const Problem& p)
{
    return !p.from_rest && p.policy.trusts_band && Ambiguity(p.band);
}

Values remedies(const unfolder_settings& s, bool iq)
{
    Values ways;
    if (const auto rate = min_samp_rate(s, iq); rate && *rate > s.samp_rate)
        ways.emplace_back("samp_rate", *rate);
    if (const auto bits = min_bits(s, iq); bits && s.bits)
        ways.emplace_back("bits", 1.0 * *bits);
    if (const auto amplitude = largest_amplitude(s, iq); amplitude && *amplitude > s.threshold)
        ways.emplace_back("max_amplitude", *amplitude);
    unfolder_settings unaided = s;
    unaided.method = "auto";
    unaided.order.reset();
    if (forecast(Problem(unaided, iq)).slip_rate <= hopeless_slip_rate)
        ways.push_back(s.method == "auto" ? Values::value_type("order", {})
                                          : Values::value_type("method", unaided.method));
    if (ways.empty())
        ways.emplace_back("noise_rms", 0.0);
    ways.emplace_back("adapt", true);
    return ways;
}

} // namespace

std::optional<double> min_samp_rate(unfolder_settings s, bool iq)
{
    if (!s.known_max_freq())
        return std::nullopt;
    const double nyquist = 2 * std::max(std::abs(s.max_freq), std::abs(s.min_freq.value_or(0)));
    return limit(1e6 * nyquist, nyquist, [&](double rate) {
        s.samp_rate = rate;
        return !open_ambiguity(Problem(s, iq)) && safe(s, iq);
    });
}

std::optional<int> min_bits(unfolder_settings s, bool iq)
{
    const auto works = [&](int bits) {
        s.bits = bits;
        return safe(s, iq);
    };
    int bad = 0, good = 24;
    if (!works(good))
        return std::nullopt;
    while (good - bad > 1) {
        const int middle = (good + bad) / 2;
        (works(middle) ? good : bad) = middle;
    }
    return good;
}

std::optional<double> largest_amplitude(unfolder_settings s, bool iq)
{
    return limit(s.threshold / 100, s.threshold * max_ratio, [&](double amplitude) {
        s.max_amplitude = amplitude;
        return safe(s, iq);
    });
}

Findings cautions(const unfolder_settings& s, bool iq)
{
    const Problem problem(s, iq);
    if (problem.one_bit)
        return {{"one_bit", {}, {{"bits", 2.0}}}};
    if (!problem.policy.trusts_band)
        return {}; // the spectrum that counts is not known yet
    Findings found;
    if (const Forecast expected = forecast(problem); expected.slip_rate > hopeless_slip_rate) {
        const double apart = std::round(std::max(short_of(1 / expected.slip_rate, false), 1.0));
        found.push_back({"slips",
                         {{"method", std::string(name(expected.method))}, {"apart", apart}},
                         remedies(s, iq)});
    }
    if (open_ambiguity(problem))
        found.push_back({"ambiguous",
                         {{"period", 1.0 * Ambiguity(problem.band).period}},
                         {{"start", std::string("rest")}}});
    return found;
}

} // namespace gr::unlimited::kernel::tracker
