// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/finding.h"

#include "kernel/numeric/digits.h"

#include <map>

namespace gr::unlimited::kernel
{
namespace
{

using Table = std::map<std::string, std::string>;

// {name} is evidence, [name] a setting or a command, and <this|that> depends on being certain.

/// What unfolding showed.
const Table causes = {
    {"threshold",
     "The threshold <is|may be> wrong: the samples <fold|seem to fold> by steps of {step}."},
    {"band_missed",
     "The band <misses|may miss> the signal: the signal lies between {low} and {high}."},
    {"band_narrow", "The band <is|may be> too narrow: the signal lies between {low} and {high}."},
    {"band_wide", "The band <is|may be> too wide: the signal lies between {low} and {high}."},
    {"band_unknown", "Lock <needs|may need> the band: the signal lies between {low} and {high}."},
    {"bound_small", "The amplitude bound <is|may be> too small: the signal reaches {peak}."},
    {"bound_large", "The amplitude bound <is|may be> too large: the signal reaches {peak}."},
    {"bound_unknown", "Lock <needs|may need> an amplitude bound: the signal reaches {peak}."},
    {"noise", "The noise <is|may be> about {rms} rms, and not {declared} as declared."},
    {"method", "The chosen method or order <does|may> not follow the signal."},
    {"spectrum", "The unfolder <has|may have> to learn the signal's spectrum."},
    {"settings", "The settings <do|may> not suit the signal."},
    {"start", "It locks from rest, which is right only if the signal began within the threshold."},
    {"complex",
     "The samples <are|may be> I and Q in turn, or two channels. Read them as [complex]."},
    {"real",
     "The samples <are|may be> real, but were read in pairs as I and Q. Read them as [real]."},
    {"format", "The file <is|may be> in another format than it was read in."},
    {"clipped",
     "The input <was|may have been> clipped, not folded: it has flat tops at the ends of its "
     "range. No software undoes that. Lower the gain, or fold ahead of the converter."},
    {"invalid",
     "{count} of the {examined} samples examined are NaN or infinite, up to {run} in a row. "
     "Check the source, and the format that it is read in."},
    {"empty", "The record has no finite samples."},
    {"constant", "The {examined} samples examined are constant."},
    {"false_lock", "Do not trust this lock."},
    {"channels", "{troubled} of {channels} channels did not lock whole. In channel {worst}:"},
    {"channel", "In channel {which}:"},
    {"partly_read", "Only its first {samples} samples were read."},
    {"no_threshold", "No threshold was found with which the record locks. The samples examined lie "
                     "between {low} and {high}."},
    {"out_of_range",
     "The samples examined lie between {low} and {high}, and folded ones span twice "
     "the threshold. But no other threshold was found."},
    {"unlocked", "Lock broke in {places} places: {lost} of {samples} samples are not locked."},
    {"unlocked_once", "Lock broke once: {lost} of {samples} samples are not locked."},
    {"never_locked", "No sample locked."},
    {"late", "Lock came after {lost} samples."},
    {"repaired", "{count} samples were taken for corrupt, and replaced."},
    {"no_cause", "No cause was found."},
    // Possibilities
    {"no_folds",
     "They show no fold's jumps. Perhaps the input was never folded, and can be used as it is."},
    {"few_folds", "There may be too few folds to tell the threshold."},
    {"short", "The record may be too short: it has {samples} samples, and lock can take {needed}."},
    {"over_bound", "The signal may pass [max_amplitude]."},
    {"at_limit", "A signal that fills this band and bound is at the limit of the method: the "
                 "forecast margin is {margin} dB."},
    {"faults",
     "The input may have gaps, corrupt samples or bursts of noise there, or be too fast there."},
    {"too_hard", "The input may be too noisy, or too wide in band for its amplitude."},
    {"sample_faster",
     "It may help to lower the gain, filter ahead of the folding circuit, or raise [samp_rate]."},
    {"declare", "It may help to give [threshold], [max_freq] and [max_amplitude]."},
    {"slow_folds", "Many of its jumps take more than one sample."},
    {"uncalibrated",
     "A real circuit's folds may be smeared by a filter, or droop through AC coupling. "
     "For those, record a slow tone through the same chain, run [calibrate] on it, and "
     "give the result as [calibration]."},
    {"coupling",
     "The AC coupling's charge at the start is unknown, so it may help to begin earlier."},
    {"other_chain", "The calibration may be of another chain, or the folds closer than this one "
                    "allows: [plan] gives the largest amplitude."},
    {"plan_next", "Before the next recording, [plan] can say what would be safe."},
};

/// What the settings promise by themselves.
const Table forecasts = {
    {"one_bit",
     "Lock cannot be expected: one bit gives a signal and its mirror image the same codes."},
    {"slips",
     "Recovery cannot be expected: method '{method}' would slip about once in {apart} samples."},
    {"ambiguous", "A blind start cannot be expected to lock: the band holds 1/{period} of the "
                  "sampling frequency, where folding can erase a tone."},
    {"folds_hidden",
     "Lock cannot be expected: through this chain, noise of {rms} rms hides the folds."},
    {"band_filled",
     "Lock can be expected only while the signal stays below {top} Hz, because folds "
     "are told from it by what lies above."},
    {"crowded",
     "Lock cannot be expected where the signal is steepest: a tone of [max_amplitude] at "
     "[max_freq] folds every {apart} samples, and this chain needs {needed} between folds."},
};

/// A forecast's remedies. {setting} is the setting with its value.
const Table ways = {
    {"samp_rate", "[samp_rate] of {value} or more"},
    {"bits", "[bits] of {value} or more"},
    {"max_amplitude", "[max_amplitude] of {value} or less"},
    {"max_freq", "[max_freq] of {value} or less"},
    {"method", "{setting}"},
    {"order", "no [order]"},
    {"noise_rms", "less noise, or a larger threshold"},
    {"adapt", "{setting}, if the signal fills little of its band"},
    {"start", "{setting}, or a [samp_rate] that moves that frequency out of the band"},
};

std::string text_of(const Value& value, const std::string& quote = "")
{
    if (!value)
        return "None";
    if (const auto* text = std::get_if<std::string>(&*value))
        return quote + *text + quote;
    if (const auto* number = std::get_if<double>(&*value))
        return shown(*number);
    return std::get<bool>(*value) ? "True" : "False";
}

std::string arguments(const Values& settings)
{
    std::string text;
    for (const auto& [name, value] : settings)
        text += (text.empty() ? "" : ", ") + name + "=" + text_of(value, "'");
    return text;
}

std::string filled(const std::string& pattern, const Finding& finding, const Spelling& spelling)
{
    const std::map<std::string, Value> evidence(finding.evidence.begin(), finding.evidence.end());
    std::string text;
    std::size_t from = 0;
    for (std::size_t open; (open = pattern.find_first_of("{[<", from)) != pattern.npos;) {
        const std::size_t close = pattern.find_first_of("}]>", open);
        const std::string key = pattern.substr(open + 1, close - open - 1);
        text += pattern.substr(from, open - from);
        text += pattern[open] == '{'   ? text_of(evidence.at(key))
                : pattern[open] == '[' ? spelling.name(key)
                : finding.certain      ? key.substr(0, key.find('|'))
                                       : key.substr(key.find('|') + 1);
        from = close + 1;
    }
    return text + pattern.substr(from);
}

} // namespace

std::string worded(const Findings& findings, const std::optional<Spelling>& spelling)
{
    const Spelling how = spelling.value_or(Spelling{[](auto& name) { return name; }, arguments});
    std::string text;
    Values remedy;
    bool works = true;
    for (const Finding& finding : findings) {
        const bool forecast = forecasts.count(finding.cause);
        text += " " + filled((forecast ? forecasts : causes).at(finding.cause), finding, how);
        for (const auto& setting : finding.settings) {
            if (!forecast) {
                remedy.push_back(setting);
                works &= finding.certain;
                continue;
            }
            const Finding way{"",
                              {{"value", setting.second}, {"setting", how.settings({setting})}}};
            text += &setting == &finding.settings.front() ? " What would work: " : "; or ";
            text += filled(ways.at(setting.first), way, how);
            text += &setting == &finding.settings.back() ? "." : "";
        }
    }
    if (!remedy.empty())
        text += (works ? " What works: " : " What to try: ") + how.settings(remedy) + ".";
    return text.erase(0, 1);
}

} // namespace gr::unlimited::kernel
