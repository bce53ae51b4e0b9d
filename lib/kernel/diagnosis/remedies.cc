// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/remedies.h"

#include "kernel/diagnosis/digits.h"
#include "kernel/diagnosis/signal.h"

#include <functional>

namespace gr::unlimited::kernel::diagnosis
{
namespace
{
using Settings = unfolder_settings;

/// A trial that loses less than this share is as good as one that loses nothing.
constexpr double nearly_nothing = 0.01;

struct Change {
    std::string cause;
    std::function<void(Settings&)> apply;
};

void use_any_method(Settings& s)
{
    s.method = "auto";
    s.order.reset();
}

/// Settings that may recover the signal where the user's do not, the quickest first.
std::vector<Settings> probes(Settings s)
{
    use_any_method(s);
    s.noise_rms = s.calibration ? s.noise_rms : 0;
    std::vector<Settings> list;
    if (const auto amplitude = s.known_max_amplitude())
        for (double factor : {8.0, 1.0, 1 / 8.0, 1 / 64.0})
            if (*amplitude * factor > s.threshold) {
                list.push_back(s);
                list.back().max_amplitude *= factor;
            }
    if (s.known_max_freq() || s.known_max_amplitude())
        list.push_back(left_open(s));
    if (s.known_max_freq() && s.max_freq > 0)
        for (double factor : {2.0, 0.5}) {
            list.push_back(s);
            list.back().max_freq = std::min(s.max_freq * factor, s.samp_rate / 2);
            list.back().min_freq.reset();
        }
    return list;
}

/// Where the settings contradict the signal, and where they only allow for more than it needs.
struct Comparison {
    Comparison(const Settings& s, const Signal& signal, bool iq);

    std::vector<Change> wrong, generous;
};

Comparison::Comparison(const Settings& s, const Signal& signal, bool iq)
{
    // Less slack than this is what a careful user leaves.
    constexpr double wide_band = 1.25, large_bound = 3, more_noise = 1.5;

    if (s.known_max_freq()) {
        const double high = s.max_freq / s.samp_rate;
        const double low = s.min_freq.value_or(iq ? -s.max_freq : 0) / s.samp_rate;
        const std::string lies = "the signal lies between " + about(signal.low * s.samp_rate) +
                                 " and " + about(signal.high * s.samp_rate) + ". ";
        const auto apply = [=](Settings& to) { set_band(to, signal, iq); };
        if (signal.low > high || signal.high < low)
            wrong.push_back({"The band misses the signal: " + lies, apply});
        else if (signal.high - signal.resolution > high || signal.low + signal.resolution < low)
            wrong.push_back({"The band is too narrow: " + lies, apply});
        else if (high - low > wide_band * (signal.high - signal.low))
            generous.push_back({"The band is too wide: " + lies, apply});
    }
    if (s.known_max_amplitude()) {
        const std::string peak = "the signal reaches " + about(signal.peak) + ". ";
        const auto apply = [=](Settings& to) { set_amplitude(to, signal); };
        if (signal.peak > s.max_amplitude + s.threshold / 2)
            wrong.push_back({"The amplitude bound is too small: " + peak, apply});
        else if (s.max_amplitude > large_bound * std::max(signal.peak, s.threshold))
            generous.push_back({"The amplitude bound is too large: " + peak, apply});
    }
    const std::string noise = "The noise is about " + about(signal.noise_rms) + " rms, ";
    const auto apply = [=](Settings& to) { set_noise(to, signal); };
    if (signal.noise_rms > more_noise * declared_noise(s))
        generous.push_back({noise + "more than was declared. ", apply});
    else if (s.noise_rms > more_noise * signal.noise_rms)
        generous.push_back({noise + "less than was declared. ", apply});

    if (s.method != "auto" || s.order)
        generous.insert(generous.begin(),
                        {"The chosen method or order cannot follow the signal. ", use_any_method});
}

Remedy with(Remedy remedy, const std::vector<Change>& list)
{
    for (const Change& change : list) {
        change.apply(remedy.settings);
        remedy.causes += change.cause;
    }
    return remedy;
}

/// The fewest changes first.
std::vector<Remedy> candidates(const Settings& s, const Signal& signal, bool iq)
{
    const Comparison found(s, signal, iq);
    const Remedy corrected = with({s, ""}, found.wrong);
    std::vector<Remedy> list;
    if (!found.wrong.empty())
        list.push_back(corrected);
    for (const Change& change : found.generous)
        list.push_back(with(corrected, {change}));
    const Remedy fitted = with(corrected, found.generous);
    if (found.generous.size() > 1)
        list.push_back(fitted);

    const std::string learn = "The unfolder has to learn the signal's spectrum. ";
    if (!s.adapt && s.known_max_freq())
        list.push_back(with(fitted, {{learn, [](Settings& to) { to.adapt = true; }}}));
    return list;
}

} // namespace

Settings left_open(Settings s)
{
    use_any_method(s);
    s.max_freq = s.max_amplitude = Settings::unknown;
    s.min_freq.reset();
    s.noise_rms = s.calibration ? s.noise_rms : 0;
    return s;
}

bool cures(double before, double after) { return after < before / 4; }

std::optional<Remedy> find_remedy(const Settings& s, const Stretch& input, const Trial& own)
{
    // The user's own trial shows the signal, if it recovered nearly all of it.
    constexpr double enough_to_measure = 0.05;
    Trial best = own;
    std::optional<Settings> best_probe;
    for (const Settings& probe : probes(s)) {
        if (best.lost < (best_probe ? nearly_nothing : enough_to_measure))
            break;
        if (Trial trial(probe, input); trial.lost < best.lost - nearly_nothing) {
            best = std::move(trial);
            best_probe = probe;
        }
    }
    const auto signal = measure(best.samples, best.marks, 2 * s.threshold);
    if (!signal)
        return std::nullopt;
    for (const Remedy& remedy : candidates(s, *signal, input.iq())) {
        const double lost = Trial(remedy.settings, input).lost;
        if (cures(own.lost, lost) && lost < best.lost + nearly_nothing)
            return remedy;
    }
    if (best_probe && cures(own.lost, best.lost))
        return Remedy{*best_probe, "The settings do not suit the signal. "};
    return std::nullopt;
}

std::string changes(const Settings& from, const Settings& to)
{
    std::string text;
    const auto word = [&](const char* name, bool differs, const std::string& value) {
        if (differs)
            text += (text.empty() ? "" : ", ") + std::string(name) + "=" + value;
    };
    const auto number = [&](const char* name, std::optional<double> a, std::optional<double> b) {
        word(name, a != b, b ? shown(*b) : "None");
    };
    number("threshold", from.threshold, to.threshold);
    number("min_freq", from.min_freq, to.min_freq);
    number("max_freq", from.known_max_freq(), to.known_max_freq());
    number("max_amplitude", from.known_max_amplitude(), to.known_max_amplitude());
    number("noise_rms", from.noise_rms, to.noise_rms);
    number("step_rms", from.step_rms, to.step_rms);
    number("order", from.order, to.order);
    word("method", from.method != to.method, "'" + to.method + "'");
    word("start", from.start != to.start, "'" + to.start + "'");
    word("adapt", from.adapt != to.adapt, to.adapt ? "True" : "False");
    return text;
}

} // namespace gr::unlimited::kernel::diagnosis
