// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/advice.h"

#include "kernel/require.h"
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

/// Three significant digits, rounded away from the limit that was found.
double rounded(double value, bool up)
{
    const double unit = std::pow(10.0, std::floor(std::log10(value)) - 2);
    return unit * (up ? std::ceil(value / unit) : std::floor(value / unit));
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
    return rounded(good, good > bad);
}

bool open_ambiguity(const Problem& p)
{
    return !p.from_rest && p.policy.trusts_band && Ambiguity(p.band);
}

std::string remedies(const unfolder_settings& s, bool iq)
{
    std::vector<std::string> ways;
    if (const auto rate = min_samp_rate(s, iq); rate && *rate > s.samp_rate)
        ways.push_back("samp_rate of " + shown(*rate) + " or more");
    if (const auto bits = min_bits(s, iq); bits && s.bits)
        ways.push_back("bits of " + shown(*bits) + " or more");
    if (const auto amplitude = largest_amplitude(s, iq); amplitude && *amplitude > s.threshold)
        ways.push_back("max_amplitude of " + shown(*amplitude) + " or less");
    unfolder_settings unaided = s;
    unaided.method = "auto";
    unaided.order.reset();
    if (forecast(Problem(unaided, iq)).slip_rate <= hopeless_slip_rate)
        ways.push_back(s.order ? "method='auto' with no order" : "method='auto'");
    if (ways.empty())
        ways.push_back("less noise, or a larger threshold");

    std::string text = "What would work: " + ways[0];
    for (std::size_t i = 1; i < ways.size(); ++i)
        text += "; or " + ways[i];
    return text + ". If the signal fills little of its band, try adapt=True.";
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

std::string advice(const unfolder_settings& s, bool iq)
{
    const Problem problem(s, iq);
    if (problem.one_bit)
        return "Lock cannot be expected: one bit gives a signal and its mirror image the same "
               "codes. What would work: bits of 2 or more.";
    if (!problem.policy.trusts_band)
        return {}; // the spectrum that counts is not known yet
    std::string text;
    if (const Forecast expected = forecast(problem); expected.slip_rate > hopeless_slip_rate) {
        const double apart = std::max(rounded(1 / expected.slip_rate, false), 1.0);
        text = std::string("Recovery cannot be expected: method '") + name(expected.method) +
               "' would slip about once in " + shown(std::round(apart)) + " samples. " +
               remedies(s, iq);
    }
    if (open_ambiguity(problem))
        text += std::string(text.empty() ? "" : " ") +
                "A blind start cannot be expected to lock: the band holds samp_rate/" +
                shown(Ambiguity(problem.band).period) +
                ", where folding can erase a tone. What would work: start='rest', or a samp_rate "
                "that moves that frequency out of the band.";
    return text;
}

} // namespace gr::unlimited::kernel::tracker
