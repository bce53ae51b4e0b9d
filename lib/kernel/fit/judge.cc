// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/judge.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// Over this many cycles of the band's edge, corrupt samples could hide a fold.
constexpr double hiding_cycles = 0.35;

/// This many events, this share of the finder's spacing apart, can stand for almost any waveform
/// and for folds at the mirror image of their rate, so their fit proves nothing.
constexpr int crowd = 5;
constexpr double crowded_share = 0.58;

/// No signal whose folds can be told apart turns back once in this many spacings throughout.
constexpr double noisy_turns = 1.5;

/// The step is wrong if most folds are off by more than this share, as for the tracker. The count
/// remembers about `step_memory` folds, and must pass half by `step_deviations`.
constexpr double step_tolerance = 0.025, step_memory = 128, step_deviations = 3;

/// In fold steps: a converter that clips instead of folding does so this near its threshold.
constexpr double clipping_margin = 0.03;

/// A plateau lies within this many times the noise's rms of one of its samples, for this long.
constexpr double plateau_deviations = 6;
constexpr int shortest_plateau = 8, longest_plateau = 64;

/// A quarter of its length beyond a plateau, a smooth peak lies 3.5 times the plateau's tolerance
/// lower. A clipped one lies more than this.
constexpr double corner = 6;

} // namespace

Judge::Judge(const Design& design, Fitter& fitter)
    : d_design(design), d_fitter(fitter), d_failed(design.layout.end), d_narrow(design.layout.end),
      d_thresholds(design), d_scratch(std::max(design.layout.end + judged, 2 * fitter.length()))
{
}

bool Judge::hopeless() const
{
    const Events& events = d_fitter.events();
    int turns = 0;
    for (std::size_t i = 1; i < events.size(); ++i)
        turns += events[i - 1].sign * events[i].sign < 0;
    const double length = d_fitter.span().end - d_fitter.span().earliest;
    return turns > crowd && turns * noisy_turns * d_design.finder.spacing() > length;
}

const std::vector<char>& Judge::examine(const double* inputs, double folded, const Band& band,
                                        const Verdict& verdict, double settled)
{
    std::fill(d_failed.begin(), d_failed.end(), false);
    check_residual(verdict, verdict.limit());
    check_wide_band(band);
    check_events(band);
    const double* signal = recovered_signal(folded);
    check_clipping(inputs, signal);
    d_thresholds.run(signal, d_fitter.span(), d_fitter.events(), settled,
                     [&](double time) { fail(time, time + d_design.scaled(judged)); });
    return d_failed;
}

void Judge::fail(double from, double to)
{
    const auto at = [&](double time) {
        return d_failed.begin() + static_cast<int>(std::clamp<double>(time, 0, d_failed.size()));
    };
    std::fill(at(from - guard), at(to + guard), true);
}

void Judge::check_residual(const Verdict& verdict, double limit)
{
    const Span& span = d_fitter.span();
    for (int start = span.begin / Verdict::stride * Verdict::stride; start < span.end;
         start += Verdict::stride)
        if (!(verdict.power(start) <= limit))
            fail(start, start + judged);
}

// A wide band would take folds that are slower than the calibration's for signal. So unless the
// user declared it, what needs that band must be too weak to be a fold.
void Judge::check_wide_band(const Band& band)
{
    const Band& narrow = d_design.strong_band();
    if (d_design.top || band.whitener.top <= narrow.whitener.top)
        return;
    std::fill(d_scratch.begin(), d_scratch.end(), 0.0);
    narrow.whitener.apply(d_fitter.recover(), d_fitter.span(), d_scratch.data());
    d_narrow.update(d_scratch.data(), d_fitter.span());
    check_residual(d_narrow, narrow.visible);
}

void Judge::check_events(const Band& band)
{
    const Events& events = d_fitter.events();
    const double crowded = (crowd - 1) * crowded_share * d_design.finder.spacing();
    const int hiding = static_cast<int>(std::max(hiding_cycles / band.whitener.top, 1.0)) + 1;
    const double uneven = negligible + plateau_deviations * d_design.declared.noise;
    const Event* last_fold = nullptr;
    int corrupt = 0;
    for (std::size_t i = 0; i < events.size(); ++i) {
        const double time = events[i].time;
        // An unusable sample is no guess of the fit's, so it makes no crowd.
        int guessed = 0;
        for (std::size_t j = i; j < events.size() && events[j].time - time < crowded; ++j)
            if (!events[i].given && !events[j].given && ++guessed == crowd)
                fail(time, events[j].time + 1);
        if (!events[i].corrupt()) {
            // A fold back crosses the same level. Sizes that differ stand for a gap.
            if (last_fold && last_fold->sign != events[i].sign && !d_design.random_sizes &&
                std::abs(last_fold->size + events[i].size) > uneven)
                for (double at : {last_fold->time, time})
                    fail(at, at + 1);
            last_fold = &events[i];
            continue;
        }
        corrupt = i > 0 && time - events[i - 1].time <= 1 ? corrupt + 1 : 1;
        if (corrupt >= hiding || (!events[i].given && crowds_near(time)))
            fail(time - corrupt, time + 1);
    }
}

// Beside folds that crowd, what looks like a corrupt sample may be where they fade from view.
bool Judge::crowds_near(double time) const
{
    const Event* before = nullptr;
    for (const Event& fold : d_fitter.events()) {
        if (fold.corrupt() || std::abs(fold.time - time) > d_design.scaled(judged))
            continue;
        if (before && before->sign == fold.sign &&
            fold.time - before->time < d_design.finder.spacing())
            return true;
        before = &fold;
    }
    return false;
}

// A wrong step leaves little at each fold, but the errors add up to a part of the signal.
bool Judge::wrong_step(double settled)
{
    if (d_design.random_sizes)
        return false;
    const int length = d_fitter.length();
    // A signal may keep crossing the same few levels, whose errors are no error of the step.
    const double tolerance = step_tolerance + step_deviations * d_design.size_rms;
    double *pulse = d_scratch.data(), *slope = pulse + length;
    for (const Event& event : d_fitter.events()) {
        if (event.corrupt() || event.time >= settled)
            continue;
        // The fit has moved the fold to make up for its size as far as that goes.
        const int start = d_fitter.column(event, pulse, slope);
        if (const double energy = dot(slope, slope, length);
            !d_design.chain.shape.instant() && energy > 0)
            add_scaled(pulse, slope, -dot(pulse, slope, length) / energy, length);
        const double lacking =
            -dot(pulse, d_fitter.residual() + start, length) / dot(pulse, pulse, length);
        const double error = event.sign * (event.size + lacking) - 1;
        constexpr double kept = 1 - 1 / step_memory;
        d_folds = kept * d_folds + 1;
        d_large = kept * d_large + (error > tolerance);
        d_small = kept * d_small + (error < -tolerance);
    }
    return 2 * std::max(d_large, d_small) > d_folds + step_deviations * std::sqrt(d_folds);
}

const double* Judge::recovered_signal(double folded)
{
    const Span& span = d_fitter.span();
    const int first = d_design.layout.first;
    const double* differences = d_fitter.recover();
    double* signal = d_scratch.data();
    signal[first] = folded;
    for (const Event& event : d_fitter.events())
        signal[first] += event.size * (event.corrupt() ? event.time == first
                                                       : d_design.chain.shape(first - event.time));
    for (int k = first + 1; k < span.end; ++k)
        signal[k] = signal[k - 1] + differences[k];
    for (int k = first; k > 0; --k)
        signal[k - 1] = signal[k] - (span.fresh ? 0 : differences[k]);
    return signal;
}

void Judge::check_clipping(const double* inputs, const double* signal)
{
    const Span& span = d_fitter.span();
    const int first = span.fresh ? span.begin : 0;
    const double tolerance = plateau_deviations * std::max(d_design.declared.noise, exactness);
    for (int k = span.begin; k < span.end; k += shortest_plateau / 2) {
        if (std::abs(std::abs(inputs[k]) - 0.5) > clipping_margin)
            continue;
        const auto within = [&](int i, double times) {
            return std::abs(signal[std::clamp(i, first, span.end - 1)] - signal[k]) <
                   times * tolerance;
        };
        int from = k, to = k;
        while (from > first && within(from - 1, 1))
            --from;
        while (to < span.end && within(to, 1))
            ++to;
        if (to - from < shortest_plateau)
            continue;
        const int beyond = std::min(to - from, longest_plateau) / 4;
        if (!within(from - beyond, corner) || !within(to + beyond, corner))
            fail(from, to);
        k = to;
    }
}

} // namespace gr::unlimited::kernel::fit
