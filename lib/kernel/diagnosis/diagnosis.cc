// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/diagnosis.h"

#include "kernel/diagnosis/explanations.h"
#include "kernel/diagnosis/shape.h"
#include "kernel/numeric/digits.h"
#include "kernel/unfolder.h"

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

/// A stretch that loses less than this share has settings that suit it, and faults here and there.
constexpr double now_and_then = 0.05;

/// A record that loses less than this share has lost a stretch of 100 samples once in 50,000.
constexpr double rare = 0.002;

/// No settings at all are found in fewer samples than this.
constexpr double too_few_to_search = 200;

Finding seen(const char* cause, Values evidence = {}) { return {cause, evidence, {}, true}; }

Values range_of(const Shape& shape)
{
    return {{"low", about(shape.low())}, {"high", about(shape.high())}};
}

/// Nothing unless they are `least` or more.
Findings invalid_samples(const Stretch& input, double least)
{
    double count = 0, run = 0, longest = 0;
    for (Index k = 0; k < input.size(); ++k) {
        run = std::isfinite(input.at(k).real()) && std::isfinite(input.at(k).imag()) ? 0 : run + 1;
        count += run > 0;
        longest = std::max(longest, run);
    }
    if (count < least)
        return {};
    return {
        seen("invalid", {{"count", count}, {"examined", 1.0 * input.size()}, {"run", longest}})};
}

/// A clipped signal is cheaper to code than the same one folded, so it needs a test of its own.
/// `marked` says that the unfolder found flat tops with steep sides.
Findings clipping(const Shape& shape, bool marked)
{
    // A converter that saturates on the noise after a fold piles up values too, but then it jumps
    // across its range more often than it stays at an end.
    const double piled = shape.flat_tops();
    if (!marked && !(piled > shape.jumps()))
        return {};
    const bool certain = piled > 0 && shape.saturates() && (marked || !shape.jumps_end_to_end());
    return {{"clipped", {{"share", rounded(100 * piled, 2)}}, {}, certain}};
}

/// Whether the values thin out and never cross much of their range at once, or if they do, not by
/// a fold step.
bool shows_no_folds(const Shape& shape)
{
    return (shape.thins_out() || shape.jumps() == 0) && !shape.folds_by(shape.span()) &&
           !shape.jumps_end_to_end();
}

/// Whether the values fill their range evenly to its ends. A real circuit's overshoot thins out.
bool ideal_edges(const Shape& shape)
{
    return shape.span(0.002) > 0.99 * shape.span() && !shape.smeared(shape.span());
}

void operator+=(Findings& findings, const Findings& more)
{
    findings.insert(findings.end(), more.begin(), more.end());
}

/// One stretch that did not lock whole.
class Case
{
public:
    Case(const unfolder_settings& settings, const Evidence& evidence, Source source)
        : d_given(settings), d_tally(evidence.tally()),
          // A start from rest can be tried on the opening alone.
          d_excerpt(settings.start == "rest" && evidence.opening().lost > 0 ? evidence.opening()
                                                                            : evidence.worst()),
          d_input(d_excerpt.input), d_shape(widest_rail(d_input)), d_source(source),
          d_step(2 * settings.threshold),
          d_may_rest(d_excerpt.begins_record && source == Source::recording)
    {
        d_given.start = d_may_rest ? d_given.start : "blind";
    }

    Findings findings() const
    {
        // Each run of invalid samples unlocks a few more than it has.
        Findings found = invalid_samples(d_input, std::max(d_excerpt.lost / 4.0, 1.0));
        if (d_shape.empty())
            return found;
        if (d_given.bits == 1)
            return forecast();
        if (d_shape.span() == 0 && d_input.size() >= 4) {
            found.push_back(seen("constant", {{"examined", 1.0 * d_input.size()}}));
            found += forecast();
            return found;
        }
        const Findings clipped = clipping(d_shape, blames(Reason::clipped));
        if (!clipped.empty() && clipped[0].certain)
            return clipped;

        // Other settings can lock on smeared folds, but would not undo them. And among many
        // outliers a few fall badly, where other settings would hold only by chance.
        const bool slow = !smears() && (spans_a_step() || !d_shape.thins_out()) &&
                          d_shape.smeared(spans_a_step() ? d_step : d_shape.span());
        const bool droops = !smears() && blames(Reason::uncalibrated);
        const bool by_chance =
            !blames(Reason::amplitude) &&
            d_tally.lost() <= std::min<double>(d_tally.repaired(), rare * d_tally.samples());
        const Findings best =
            slow || droops || by_chance ? Findings() : explain(d_given, d_input, suspects());
        if (found.empty() && (best.empty() || !best[0].certain)) {
            found = losses();
            found += clipped;
            if (slow)
                found.push_back(seen("slow_folds"));
            if (slow || droops)
                found.push_back({"uncalibrated"});
            else
                found += possibilities(best.empty() && clipped.empty());
        }
        found += best;
        return found;
    }

private:
    bool smears() const { return d_given.calibration && !d_given.calibration->response.empty(); }

    /// Whether that reason accounts for a good part of the loss.
    bool blames(Reason reason) const { return d_tally.lost(reason) > d_tally.lost() / 4; }

    bool mostly_locks() const { return d_excerpt.lost < now_and_then * d_input.size(); }

    /// Whether the samples span about one fold step, with room for overshoot and noise.
    bool spans_a_step() const
    {
        return d_shape.span() + d_shape.level() > 0.85 * d_step &&
               d_shape.span(0.01) < 1.6 * d_step;
    }

    Suspects suspects() const
    {
        const bool off_range = other_step(d_shape.span() + d_shape.level(), d_step);
        // A predictor that has learned from wrong counts blames the threshold too.
        const bool blamed = d_tally.lost(Reason::threshold) > 0 && (off_range || declares(d_given));
        return {blamed || (off_range && !mostly_locks()), blamed, d_may_rest && !mostly_locks()};
    }

    Findings forecast() const { return Prepared(d_given, d_input.iq()).figures().findings; }

    bool late() const
    {
        return d_tally.lost(Reason::acquiring) == d_tally.lost() && d_tally.breaks() == 1 &&
               d_tally.lost() < d_tally.samples();
    }

    Findings losses() const
    {
        const double lost = d_tally.lost(), samples = d_tally.samples();
        const char* cause = lost == samples         ? "never_locked"
                            : late()                ? "late"
                            : d_tally.breaks() == 1 ? "unlocked_once"
                                                    : "unlocked";
        Findings found{seen(
            cause, {{"lost", lost}, {"samples", samples}, {"places", 1.0 * d_tally.breaks()}})};
        if (d_tally.repaired() > d_tally.breaks())
            found.push_back(seen("repaired", {{"count", 1.0 * d_tally.repaired()}}));
        return found;
    }

    Findings possibilities(bool no_lead) const
    {
        const Figures figures = Prepared(d_given, d_input.iq()).design_figures();
        const bool hopeless = d_tally.lost() > d_tally.samples() / 2;
        const bool out_of_range = !d_given.calibration && !spans_a_step() && hopeless;
        Findings found = forecast();
        for (Finding& finding : found)
            finding.settings.resize(d_source == Source::stream ? finding.settings.size() : 0);
        const auto add = [&](bool applies, Finding finding) {
            if (applies)
                found.push_back(finding);
        };
        add(found.empty() && figures.margin < 0 && !d_given.adapt && d_given.known_max_freq() &&
                d_given.known_max_amplitude(),
            seen("at_limit", {{"margin", rounded(figures.margin, 2)}}));
        add(out_of_range, seen("out_of_range", range_of(d_shape)));
        add(out_of_range && shows_no_folds(d_shape) && !d_shape.folds_by(d_step), {"no_folds"});
        add(hopeless && d_source == Source::recording && d_tally.samples() < figures.lock_delay,
            {"short",
             {{"samples", 1.0 * d_tally.samples()}, {"needed", 1.0 * figures.lock_delay}}});
        add(late() && d_given.calibration && d_given.calibration->pole < 1, {"coupling"});
        if (!no_lead)
            return found;
        const double range = d_shape.span() + d_shape.level();
        add(!d_given.calibration && other_step(range, d_step) && ideal_edges(d_shape) &&
                d_shape.folds_by(range),
            {"threshold", {{"step", about(range)}}, {{"threshold", about(range / 2)}}});
        add(found.empty(), seen("no_cause"));
        add(blames(Reason::amplitude) && d_given.known_max_amplitude(),
            {"over_bound", {}, {{"max_amplitude", {}}}});
        add(hopeless || !late(), {hopeless ? "too_hard" : "faults"});
        add(hopeless && d_source == Source::stream, {"sample_faster"});
        add(!mostly_locks() && d_given.calibration, {"other_chain"});
        add(!mostly_locks() && !d_given.calibration &&
                (!ideal_edges(d_shape) || other_step(range, d_step)),
            {"uncalibrated"});
        return found;
    }

    unfolder_settings d_given;
    const Tally& d_tally;
    const Excerpt d_excerpt;
    const Stretch& d_input;
    const Shape d_shape;
    const Source d_source;
    const double d_step;
    const bool d_may_rest;
};

/// Folds of under half the step that the settings expect can pass for noise.
Findings check_lock_without_folds(unfolder_settings settings, const Stretch& input)
{
    const Shape shape = widest_rail(input);
    if (settings.calibration || !(shape.span() > 0) || !shape.folds_by(shape.span()))
        return {};
    settings.start = "blind";
    Findings found = explain(settings, input, {true, false, false});
    if (found.empty() || found[0].cause != "threshold" || !found[0].certain)
        return {};
    found.insert(found.begin(), seen("false_lock"));
    return found;
}

} // namespace

Findings diagnose(const unfolder_settings& settings, const Evidence& evidence, Source source)
{
    if (evidence.tally().needs_advice())
        return Case(completed(settings), evidence, source).findings();
    const Stretch* unfolded = evidence.liveliest();
    return unfolded && unfolded->size() > 1 ? check_lock_without_folds(settings, *unfolded)
                                            : Findings();
}

Findings why_no_threshold(const Stretch& input)
{
    const Shape shape = widest_rail(input), all = widest_rail(input, true);
    if (shape.empty())
        return {seen("empty")};
    if (all.span() == 0)
        return {seen("constant", {{"examined", 1.0 * input.size()}})};
    const Findings clipped = clipping(shape, false);
    if (!clipped.empty() && clipped[0].certain)
        return clipped;
    Findings found{seen("no_threshold", range_of(all))};
    found += invalid_samples(input, now_and_then * input.size());
    found += clipped;
    if (!shape.thins_out() && shape.smeared(shape.span()))
        found.push_back(seen("slow_folds"));
    else if (input.size() < too_few_to_search)
        found += {{"short", {{"samples", 1.0 * input.size()}, {"needed", too_few_to_search}}},
                  {"declare"}};
    else if (shows_no_folds(all))
        found.push_back({"no_folds"});
    else if (all.thins_out() && all.jumps_end_to_end())
        found.push_back({"few_folds", {}, {{"threshold", about(all.span() / 2)}}});
    else
        found += {{"too_hard"}, {"declare"}};
    if (!ideal_edges(shape))
        found.push_back({"uncalibrated"});
    return found;
}

} // namespace gr::unlimited::kernel::diagnosis
