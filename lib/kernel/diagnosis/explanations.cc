// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/explanations.h"

#include "kernel/diagnosis/shape.h"
#include "kernel/diagnosis/signal.h"
#include "kernel/numeric/digits.h"

#include <utility>

namespace gr::unlimited::kernel::diagnosis
{
namespace
{
using Settings = unfolder_settings;

/// A trial that loses less than this share is as good as one that loses nothing.
constexpr double nearly_nothing = 0.01;
/// One that loses less than this shows the signal well enough to measure it.
constexpr double enough_to_measure = 0.05;
/// A clear win, in nats: a few folds' worth.
constexpr double clear_lead = 50;
/// The model codes one signal better in one reading than in another by up to so many nats a value.
constexpr double model_error = 0.1;

bool cures(double before, double after) { return after < before / 4; }

void use_any_method(Settings& s)
{
    s.method = "auto";
    s.order.reset();
}

Settings left_open(Settings s)
{
    use_any_method(s);
    s.max_freq = s.max_amplitude = Settings::unknown;
    s.min_freq.reset();
    s.noise_rms = s.calibration ? s.noise_rms : 0;
    return s;
}

Values changes(const Settings& from, const Settings& to)
{
    Values values;
    const auto compare = [&](const char* name, Value before, Value after) {
        if (before != after)
            values.emplace_back(name, after);
    };
    compare("threshold", from.threshold, to.threshold);
    compare("min_freq", from.min_freq, to.min_freq);
    compare("max_freq", from.known_max_freq(), to.known_max_freq());
    compare("max_amplitude", from.known_max_amplitude(), to.known_max_amplitude());
    compare("noise_rms", from.noise_rms, to.noise_rms);
    compare("order", std::optional<double>(from.order), std::optional<double>(to.order));
    compare("method", from.method, to.method);
    compare("start", from.start, to.start);
    compare("adapt", from.adapt, to.adapt);
    return values;
}

struct Change {
    Finding finding;
    std::function<void(Settings&)> apply;
};
using Changes = std::vector<Change>;

/// The settings after some changes, and how they fare.
struct Explanation {
    Explanation(Settings base, const Changes& list, const Stretch& input) : settings(base)
    {
        for (const Change& change : list) {
            change.apply(settings);
            findings.push_back(change.finding);
            findings.back().settings = changes(std::exchange(base, settings), settings);
        }
        trial = Trial(settings, input);
    }

    Settings settings;
    Findings findings;
    Trial trial;
};

/// Settings that may recover the signal where the user's do not, the quickest first.
std::vector<Settings> probes(Settings s)
{
    use_any_method(s);
    s.noise_rms = s.calibration ? s.noise_rms : 0;
    std::vector<Settings> list;
    if (const auto amplitude = s.known_max_amplitude())
        for (double factor : {8.0, 1.0, 1 / 8.0, 1 / 64.0})
            if (*amplitude * factor > s.threshold)
                list.emplace_back(s).max_amplitude =
                    factor == 1 ? *amplitude : rounded_up(*amplitude * factor);
    if (s.known_max_freq() || s.known_max_amplitude())
        list.push_back(left_open(s));
    const double top = s.known_max_freq().value_or(s.samp_rate / 20);
    s.min_freq.reset();
    s.max_amplitude = s.known_max_amplitude().value_or(100 * s.threshold);
    for (double factor : {2.0, 0.5})
        if (top > 0)
            list.emplace_back(s).max_freq = std::min(top * factor, s.samp_rate / 2);
    return list;
}

/// The changes that would make the settings describe `signal`, the fewest first.
std::vector<Changes> corrections(const Settings& s, const Signal& signal, bool iq)
{
    // Less slack than this is what a careful user leaves.
    constexpr double wide_band = 1.25, large_bound = 3, other_noise = 1.5;

    // Some settings contradict the signal, and others only allow for more than it needs.
    Changes wrong, generous;
    const auto band = [&](const char* cause) -> Change {
        return {{cause,
                 {{"low", about(signal.low * s.samp_rate)},
                  {"high", about(signal.high * s.samp_rate)}}},
                [=](Settings& to) { set_band(to, signal, iq); }};
    };
    const auto bound = [&](const char* cause) -> Change {
        return {{cause, {{"peak", about(signal.peak)}}},
                [=](Settings& to) { set_amplitude(to, signal); }};
    };
    if (s.method != "auto" || s.order)
        generous.push_back({{"method"}, use_any_method});

    const double high = s.max_freq / s.samp_rate;
    const double low = s.min_freq.value_or(iq ? -s.max_freq : 0) / s.samp_rate;
    if (!s.known_max_freq())
        generous.push_back(band("band_unknown"));
    else if (signal.low > high || signal.high < low)
        wrong.push_back(band("band_missed"));
    else if (signal.high - signal.resolution > high || signal.low + signal.resolution < low)
        wrong.push_back(band("band_narrow"));
    else if (high - low > wide_band * (signal.high - signal.low))
        generous.push_back(band("band_wide"));

    if (!s.known_max_amplitude())
        generous.push_back(bound("bound_unknown"));
    else if (signal.peak > s.max_amplitude + s.threshold / 2)
        wrong.push_back(bound("bound_small"));
    else if (s.max_amplitude > large_bound * std::max(signal.peak, s.threshold))
        generous.push_back(bound("bound_large"));

    if (signal.noise_rms > other_noise * declared_noise(s) ||
        s.noise_rms > other_noise * signal.noise_rms)
        generous.push_back(
            {{"noise",
              {{"rms", rounded(signal.noise_rms, 2)}, {"declared", rounded(declared_noise(s), 2)}}},
             [=](Settings& to) { set_noise(to, signal); }});

    std::vector<Changes> lists(!wrong.empty(), wrong);
    for (const Change& change : generous)
        lists.emplace_back(wrong).push_back(change);
    // Where it takes several of them, none is shown to be the cause.
    const auto all = [generous](Settings& to) {
        for (const Change& change : generous)
            change.apply(to);
    };
    if (generous.size() > 1)
        lists.emplace_back(wrong).push_back({{"settings"}, all});
    if (!s.adapt && s.known_max_freq())
        lists.emplace_back(wrong).push_back(
            {{"spectrum"}, [all](Settings& to) { all(to), to.adapt = true; }});
    return lists;
}

/// Recovers the signal by any means, measures it, and changes as little more as then locks.
Explanation fitted_to_the_signal(const Explanation& base, const Stretch& input)
{
    Explanation best = base;
    for (const Settings& probe : probes(base.settings)) {
        if (best.trial.lost <
            (best.trial.lost < base.trial.lost ? nearly_nothing : enough_to_measure))
            break;
        Explanation tried(base.settings, {{{"settings"}, [&](Settings& to) { to = probe; }}},
                          input);
        if (tried.trial.lost < best.trial.lost - nearly_nothing)
            best = std::move(tried);
    }
    if (const auto signal =
            measure(best.trial.samples, best.trial.marks, 2 * base.settings.threshold))
        for (const Changes& list : corrections(base.settings, *signal, input.iq()))
            if (Explanation tried(base.settings, list, input);
                cures(base.trial.lost, tried.trial.lost) &&
                tried.trial.lost < best.trial.lost + nearly_nothing) {
                best = std::move(tried);
                break;
            }
    if (best.trial.lost > base.trial.lost / 2)
        return base;
    best.findings.insert(best.findings.begin(), base.findings.begin(), base.findings.end());
    return best;
}

/// The likeliest step among those that the range suggests, if it is another than the given one.
std::optional<Explanation> other_threshold(const Settings& given, const Stretch& input,
                                           bool thorough)
{
    const auto with = [&](const Settings& base, double threshold) {
        const Change change{{"threshold", {{"step", 2 * threshold}}},
                            [=](Settings& to) { to.threshold = threshold; }};
        return Explanation(base, {change}, input);
    };
    std::optional<double> best;
    double least = INFINITY;
    for (const Settings& base : {given, left_open(given)}) {
        for (const auto& [shape, step] : guess_steps(input, std::exchange(thorough, false))) {
            const double threshold = simplest(step / 2, std::max(shape.unseen(), 1e-3 * step));
            const Trial trial = with(base, threshold).trial;
            const double nats = trial.lost < 0.75 ? trial.nats() : INFINITY;
            if (nats < least - clear_lead)
                std::tie(best, least) = std::pair(threshold, nats);
        }
        if (best || !declares(given))
            break;
    }
    if (!best || !other_step(*best, given.threshold))
        return std::nullopt;
    const Explanation tried = with(given, *best);
    return tried.trial.lost < enough_to_measure ? tried : fitted_to_the_signal(tried, input);
}

Explanation other_reading(Settings s, Stretch input)
{
    const char* cause = input.iq() ? "real" : "complex";
    input.rails = input.iq() ? 1 : 2;
    input.values.resize(input.size() * input.rails);
    input.gaps.clear();
    s.max_freq = std::max(std::abs(s.max_freq), std::abs(s.min_freq.value_or(0)));
    s.min_freq.reset();
    return {s, {{{cause}, [](Settings&) {}}}, input};
}

} // namespace

bool declares(const Settings& s) { return !changes(s, left_open(s)).empty(); }

Findings explain(const Settings& given, const Stretch& input, Suspects suspects)
{
    // Each is tried only where it can differ from the run that failed. A spectrum that is learned
    // fits either reading, and one that is declared gains most where gaps cut the runs short.
    std::vector<Explanation> rivals;
    if (suspects.threshold && !given.calibration)
        if (auto found = other_threshold(given, input, suspects.threshold_within_range))
            rivals.push_back(std::move(*found));
    if (rivals.empty() && !declares(given) && input.gaps.empty())
        return {};
    const Explanation own(given, {}, input);
    if (given.known_max_freq() && !given.adapt && !given.calibration && own.trial.lost > 0.5)
        rivals.push_back(other_reading(given, input));
    if (own.trial.lost > 0 && (declares(given) || !input.gaps.empty()))
        rivals.push_back(fitted_to_the_signal(own, input));
    if (suspects.start && input.gaps.empty() && declares(given) && given.start != "rest")
        rivals.emplace_back(given, Changes{{{"start"}, [](Settings& to) { to.start = "rest"; }}},
                            input);

    // A sample that stays unlocked costs one nat more. Of near equals, the first has the fewest
    // changes.
    const double values = input.values.size(), as_they_are = own.trial.nats(false);
    double least =
        own.trial.nats() + own.trial.lost * values - (own.trial.lost > 0 ? 0 : clear_lead);
    const Explanation* best = nullptr;
    for (const Explanation& rival : rivals) {
        const double nats = rival.findings.empty() ? INFINITY : rival.trial.nats();
        const double cost = nats + rival.trial.lost * values;
        if (cost < least && nats < as_they_are - clear_lead && rival.trial.lost < 0.5) {
            best = &rival;
            least = cost - model_error * values;
        }
    }
    Findings found = best ? best->findings : Findings();
    for (Finding& finding : found) // the likelihood cannot see a tone that a start from rest erases
        finding.certain =
            cures(own.trial.lost > 0 ? own.trial.lost : enough_to_measure, best->trial.lost) &&
            finding.cause != "start";
    return found;
}

} // namespace gr::unlimited::kernel::diagnosis
