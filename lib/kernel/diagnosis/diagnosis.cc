// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/diagnosis.h"

#include "kernel/diagnosis/converter.h"
#include "kernel/diagnosis/digits.h"
#include "kernel/diagnosis/remedies.h"
#include "kernel/diagnosis/shape.h"
#include "kernel/tracker/design/ambiguity.h"
#include "kernel/unfolder.h"

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

/// The unfolder bears a threshold that is off by this share.
constexpr double threshold_tolerance = 0.025;

/// A stretch that loses less than this share has settings that suit it, and faults here and there.
constexpr double now_and_then = 0.05;

/// A record that loses less than this share has lost a stretch of 100 samples once in 50,000.
constexpr double rare = 0.002;

/// No settings at all are found in fewer samples than this.
constexpr Index too_few_to_search = 200;

const std::string calibrate =
    "Record a slow tone through the same chain, run calibrate on it, and give the result as the "
    "calibration.";

const std::string smeared_folds =
    "The folds are smeared over several samples, by a slow circuit or a filter. " + calibrate;

const std::string smeared_or_drooping =
    "The folds are smeared by a filter, or droop through AC coupling. " + calibrate;

/// Droop widens the range, so the jumps tell the step with which the unfolder can see it.
bool droops(const Stretch& input, const Shape& shape)
{
    unfolder_settings settings;
    settings.threshold = shape.typical_jump() / 2;
    settings.samp_rate = 1;
    const Trial trial(settings, input);
    Tally tally;
    tally.add(trial.marks.data(), input.size());
    return tally.lost(Reason::uncalibrated) > input.size() / 4;
}

std::string range_of(const Shape& shape)
{
    return "between " + about(shape.low()) + " and " + about(shape.high());
}

std::string never_folded(const Shape& shape)
{
    return "The input was never folded: it moves " + range_of(shape) +
           " without a fold's jumps. Use the samples as they are.";
}

const std::string clipped =
    "The input was clipped, not folded: it has flat tops at the ends of its range. No software "
    "undoes that. Lower the gain, or fold ahead of the converter.";

/// Whether the values thin out and never cross much of their range at once, or if they do, not by
/// a fold step.
bool shows_no_folds(const Shape& shape, double step)
{
    return (shape.thins_out() || shape.jumps() == 0) && !shape.folds_by(step) &&
           !shape.folds_by(shape.span()) && !shape.jumps_end_to_end();
}

std::string what_works(const unfolder_settings& given, const Remedy& remedy)
{
    return remedy.causes + "What works: " + changes(given, remedy.settings) + ".";
}

/// Corrects the threshold, and whatever else then stands in the way.
Remedy with_threshold(const unfolder_settings& given, double threshold, const Stretch& input)
{
    Remedy remedy{given, "The threshold is wrong: the samples fold by steps of " +
                             about(2 * threshold) + ". "};
    remedy.settings.threshold = threshold;
    if (const Trial trial(remedy.settings, input); trial.lost >= now_and_then)
        if (const auto more = find_remedy(remedy.settings, input, trial))
            return {more->settings, remedy.causes + more->causes};
    return remedy;
}

/// A start from rest can be tried on the opening alone, so that is the better stretch if it failed.
Excerpt excerpt(const unfolder_settings& settings, const Evidence& evidence)
{
    const bool opening = settings.start == "rest" && evidence.opening().lost > 0;
    return opening ? evidence.opening() : evidence.worst();
}

/// One stretch that did not lock whole, and the tests for each cause. Each test gives its advice,
/// or nothing if that is not the cause.
class Case
{
public:
    Case(const unfolder_settings& settings, const Evidence& evidence, Source source)
        : d_given(settings), d_tally(evidence.tally()), d_excerpt(excerpt(settings, evidence)),
          d_input(d_excerpt.input), d_shape(widest_rail(d_input)), d_source(source),
          d_step(2 * settings.threshold)
    {
        d_may_rest = d_excerpt.begins_record && source == Source::recording;
        if (!d_may_rest)
            d_given.start = "blind";
    }

    std::string advice()
    {
        for (auto test :
             {&Case::invalid, &Case::constant, &Case::one_bit, &Case::is_clipped,
              &Case::needs_calibration, &Case::wrong_threshold, &Case::is_never_folded,
              &Case::corrupt_samples, &Case::real_against_iq, &Case::wrong_settings,
              &Case::coupling_settles, &Case::ambiguous_start, &Case::too_short,
              &Case::at_the_limit, &Case::crowded_folds, &Case::sporadic_faults, &Case::too_noisy})
            if (std::string text = (this->*test)(); !text.empty())
                return text;
        return unexplained();
    }

private:
    const Trial& own()
    {
        if (!d_own)
            d_own.emplace(d_given, d_input);
        return *d_own;
    }

    /// The share of the stretch that these settings lose. With nothing declared, a second run would
    /// take long and go the same way.
    double own_loss()
    {
        return nothing_declared() && d_source == Source::recording
                   ? double(d_excerpt.lost) / d_input.size()
                   : own().lost;
    }

    bool mostly_locks() { return own_loss() < now_and_then; }

    bool nothing_declared() const { return changes(d_given, left_open(d_given)).empty(); }

    bool known_to_smear() const
    {
        return d_given.calibration && !d_given.calibration->response.empty();
    }

    /// Whether that reason accounts for a good part of the loss.
    bool blames(Reason reason) const { return d_tally.lost(reason) > d_tally.lost() / 4; }

    /// Whether the samples span about one fold step, with room for overshoot and noise.
    bool spans_a_step() const
    {
        return d_shape.span() + d_shape.level() > 0.85 * d_step &&
               d_shape.span(0.01) < 1.6 * d_step;
    }

    std::string works(const Remedy& remedy) const { return what_works(d_given, remedy); }

    std::string invalid()
    {
        const auto finite = std::count_if(d_input.values.begin(), d_input.values.end(),
                                          [](double value) { return std::isfinite(value); });
        const auto missing = static_cast<Index>(d_input.values.size()) - finite;
        // Each run of them unlocks a few samples more than it has.
        if (missing == 0 || 4 * missing < d_excerpt.lost)
            return {};
        return "Too many samples in a row are NaN or infinite for the unfolder to bridge them. "
               "Check the source, and the format that it is read in.";
    }

    std::string constant()
    {
        if (d_shape.span() > 0 || d_input.size() < 4)
            return {};
        const std::string outlook = Prepared(d_given, d_input.iq()).figures().advice;
        return "The input is constant: no signal arrives." +
               (outlook.empty() ? "" : " As for the settings: " + outlook);
    }

    std::string one_bit()
    {
        if (d_given.bits != 1)
            return {};
        return "One bit gives a signal and its mirror image the same codes. It takes a converter "
               "with bits of 2 or more.";
    }

    std::string is_clipped() { return blames(Reason::clipped) ? clipped : why_not_folded(d_input); }

    std::string needs_calibration()
    {
        if (known_to_smear())
            return {};
        const bool folded = spans_a_step() || !d_shape.thins_out();
        if (folded && d_shape.smeared(spans_a_step() ? d_step : d_shape.span()))
            return smeared_folds;
        if (!blames(Reason::uncalibrated))
            return {};
        return smeared_or_drooping;
    }

    std::string lock_broke() const
    {
        return "Lock broke " +
               (d_tally.breaks() == 1 ? "once" : shown(d_tally.breaks()) + " times");
    }

    /// Among many outliers a few fall badly, and other settings would hold there only by chance.
    std::string corrupt_samples()
    {
        if (d_tally.lost() > std::min<double>(d_tally.repaired(), rare * d_tally.samples()) ||
            blames(Reason::amplitude))
            return {};
        return lock_broke() + ", and " + shown(d_tally.repaired()) +
               " corrupt samples were replaced. The settings suit the signal. Check the converter "
               "and its link for glitches.";
    }

    std::string real_against_iq()
    {
        // A spectrum that is learned fits either reading, so only a declared band can tell them
        // apart.
        const bool learned = d_given.adapt || !d_given.known_max_freq();
        if (d_given.calibration || learned || own().lost < 0.5)
            return {};
        Stretch other = d_input;
        other.rails = d_input.iq() ? 1 : 2;
        other.values.resize(std::min(other.size(), stretch_length) * other.rails);
        auto settings = d_given;
        if (settings.min_freq.value_or(0) != 0 && settings.known_max_freq())
            settings.max_freq = std::max(std::abs(settings.max_freq), std::abs(*settings.min_freq));
        settings.min_freq.reset();
        const Trial trial(settings, other);
        if (!cures(own().lost, trial.lost))
            return {};
        if (d_input.iq())
            return "The samples are real, but were read in pairs as I and Q. Read them as real.";
        // A real signal near half the rate also locks in pairs, as two rails of opposite sign.
        double power = 0, product = 0;
        for (Index k = 0; k < trial.samples.size(); ++k) {
            power += std::norm(trial.samples.at(k)) / 2;
            product += trial.samples.at(k).real() * trial.samples.at(k).imag();
        }
        if (std::abs(product) > 0.8 * power)
            return {};
        return "The samples are I and Q in turn, or two channels, but were read as one real "
               "signal. "
               "Read them as complex.";
    }

    std::string wrong_threshold()
    {
        const auto differs = [&](double step) {
            return std::abs(step / d_step - 1) > threshold_tolerance;
        };
        const bool off_range = differs(d_shape.span() + d_shape.level());
        const bool suspect = off_range && !mostly_locks();
        // A predictor that has learned from wrong counts blames the threshold too.
        const bool blamed =
            d_tally.lost(Reason::threshold) > 0 && (off_range || !nothing_declared());
        if (d_given.calibration || !(blamed || suspect))
            return {};
        auto found = find_converter(d_given, d_input, blamed);
        if (!found)
            found = find_converter(left_open(d_given), d_input, false);
        if (!found || !differs(2 * found->threshold))
            return {};

        return works(with_threshold(d_given, found->threshold, d_input));
    }

    std::string wrong_settings()
    {
        if (nothing_declared() || own().lost == 0)
            return {};
        auto remedy = find_remedy(d_given, d_input, own());
        if (!remedy)
            return {};
        const bool lower = remedy->settings.max_amplitude < d_given.max_amplitude;
        if (lower && is_short())
            remedy->causes = "The record is too short for these settings. " + remedy->causes;
        return works(*remedy);
    }

    std::string is_never_folded()
    {
        // Smeared folds that crowd merge into a smooth curve.
        return !known_to_smear() && !spans_a_step() && shows_no_folds(d_shape, d_step)
                   ? never_folded(d_shape)
                   : "";
    }

    std::string coupling_settles()
    {
        const bool coupled = d_given.calibration && d_given.calibration->pole < 1;
        const bool late =
            d_tally.lost(Reason::acquiring) == d_tally.lost() && d_tally.breaks() == 1;
        if (!coupled || !late || d_tally.lost() == d_tally.samples())
            return {};
        return "The first " + shown(d_tally.lost()) +
               " samples are not locked, since the AC coupling's charge at the start is "
               "unknown. Begin the record that much earlier.";
    }

    std::string ambiguous_start()
    {
        if (!d_may_rest || d_given.start == "rest" || nothing_declared() || mostly_locks())
            return {};
        Remedy remedy{d_given,
                      "A blind start is ambiguous or too hard here, and what follows holds "
                      "only if the signal began within the threshold. "};
        remedy.settings.start = "rest";
        return cures(own().lost, Trial(remedy.settings, d_input).lost) ? works(remedy) : "";
    }

    int settling_delay() const
    {
        return Prepared(d_given, d_input.iq()).design_figures().settling_delay;
    }

    bool is_short() const
    {
        return d_source == Source::recording && d_tally.samples() < settling_delay() &&
               d_tally.lost() > d_tally.samples() / 2;
    }

    std::string too_short()
    {
        if (!is_short())
            return {};
        return "The record is too short: it has " + shown(d_tally.samples()) +
               " samples, and lock can take " + shown(settling_delay()) + ".";
    }

    std::string at_the_limit()
    {
        const auto slip_rate = [&](const unfolder_settings& settings) {
            return Prepared(settings, d_input.iq()).design_figures().slip_rate;
        };
        // The forecast is good to a factor of ten.
        const double expected = slip_rate(d_given);
        if (d_given.adapt || known_to_smear() || !d_given.known_max_freq() ||
            d_tally.lost() == d_tally.samples() ||
            10 * expected * d_tally.samples() < d_tally.breaks())
            return {};
        auto unaided = d_given;
        unaided.method = "auto";
        unaided.order.reset();
        return "A signal of this band and amplitude is at the limit of what the method can follow: "
               "it slips about once in " +
               about(1 / expected) + " samples." +
               (cures(expected, slip_rate(unaided)) ? " Try " + changes(d_given, unaided) + "."
                                                    : "");
    }

    std::string sporadic_faults()
    {
        if (!mostly_locks() && d_tally.lost() > 0.9 * d_tally.samples())
            return {};
        if (blames(Reason::amplitude) && d_given.known_max_amplitude())
            return "The signal passes max_amplitude. Raise it, or leave it out.";
        if (d_tally.lost(Reason::acquiring) == d_tally.lost() && d_tally.breaks() == 1 &&
            mostly_locks())
            return "Lock came late, and the settings suit the signal.";
        return lock_broke() + ", and no other settings do better. The input has gaps, corrupt "
                              "samples or bursts of noise there, or the signal is too fast there.";
    }

    std::string crowded_folds()
    {
        if (!known_to_smear())
            return {};
        return "The folds come too close together for this chain, the input has gaps, or the "
               "calibration is of another "
               "one. Lower the signal's amplitude: plan gives the largest that the chain allows.";
    }

    std::string too_noisy()
    {
        // No method follows a signal under noise of much more than this many fold steps.
        constexpr double bearable = 0.06;
        const auto noise = d_shape.noise(d_step);
        if (!noise || *noise < bearable * d_step)
            return {};
        return "The input is too noisy: the noise is about " + about(*noise) + " rms, or " +
               percent(*noise / d_given.threshold) +
               " of the threshold. It takes less noise, or a converter with a larger threshold.";
    }

    std::string unexplained()
    {
        if (!spans_a_step())
            return "The threshold looks wrong: the samples lie " + range_of(d_shape) +
                   ", and folded ones span twice the threshold. But no other threshold locks "
                   "either, so the input is also too noisy or too fast.";
        std::string text =
            "No settings that were tried lock. The input is too noisy, or the signal "
            "too wide in band for its amplitude.";
        if (d_given.known_max_freq())
            if (const tracker::Ambiguity hidden(tracker::Problem(d_given, d_input.iq()).band);
                hidden)
                text +=
                    " If the band is right, it holds 1/" + shown(hidden.period) +
                    " of the sampling frequency, where folds can hide a tone from a blind start.";
        if (d_source == Source::stream)
            text += " Lower the gain, filter ahead of the folding circuit, or raise samp_rate.";
        return text;
    }

    unfolder_settings d_given;
    const Tally& d_tally;
    const Excerpt d_excerpt;
    const Stretch& d_input;
    const Shape d_shape;
    const Source d_source;
    const double d_step;
    bool d_may_rest;
    std::optional<Trial> d_own;
};

} // namespace

std::string diagnose(const unfolder_settings& settings, const Evidence& evidence, Source source)
{
    if (!evidence.tally().needs_advice())
        return {};
    return Case(completed(settings), evidence, source).advice();
}

std::string check_lock_without_folds(const unfolder_settings& settings, const Stretch& input)
{
    const Shape shape = widest_rail(input);
    if (settings.calibration || !(shape.span() > 0) || !shape.folds_by(shape.span()))
        return {};
    const auto found = find_converter(settings, input, false);
    if (!found || found->threshold > (1 - threshold_tolerance) * settings.threshold)
        return {};
    const Remedy remedy = with_threshold(settings, found->threshold, input);
    return "Do not trust this lock. " + what_works(settings, remedy);
}

std::string why_not_folded(const Stretch& input)
{
    // A converter that saturates on the noise after a fold piles up values too, but then it jumps
    // across its range more often than it stays at an end.
    const Shape shape = widest_rail(input);
    return shape.flat_tops() > shape.jumps() ? clipped : "";
}

std::string why_no_threshold(const Stretch& input)
{
    const Shape shape = widest_rail(input);
    if (shape.empty())
        return "The record has no finite samples.";
    if (shape.span() == 0)
        return "The input is constant: no signal arrives.";
    if (std::string text = why_not_folded(input); !text.empty())
        return text;
    if (!shape.thins_out() && shape.smeared(shape.span()))
        return smeared_folds;
    if (shape.jumps() > 0 && shape.folds_by(shape.typical_jump()) && droops(input, shape))
        return smeared_or_drooping;
    if (input.size() < too_few_to_search)
        return "The record is too short to find the settings in: it has " + shown(input.size()) +
               " samples. Give threshold, max_freq and max_amplitude.";
    if (shows_no_folds(shape, shape.span()))
        return never_folded(shape);
    if (shape.thins_out() && shape.jumps_end_to_end())
        return "The record has too few folds to tell the threshold. If its jumps are folds, give "
               "threshold, which is about " +
               about(shape.span() / 2) + ".";
    return "No threshold was found with which the record locks. The samples lie " +
           range_of(shape) +
           ". If they are folded, they are too noisy or too wide in band for a search: give "
           "threshold, max_freq and max_amplitude if you know them.";
}

} // namespace gr::unlimited::kernel::diagnosis
