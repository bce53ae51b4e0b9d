// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/window.h"

#include <climits>

namespace gr::unlimited::kernel::fit
{
namespace
{

/// An event may move this many samples back into the part that is settled.
constexpr int slack = 3;

/// In fold steps. No fold takes a sample this far from the median of the five around it.
constexpr double wild = 2;

/// Up to this many unusable samples in twice as many are bridged.
constexpr int most_bridged = 4;

/// In fold steps: the least that a fold moves in two samples, against a steep signal, and what a
/// sharp one moves in one.
constexpr double least_fold = 0.4, sharp_fold = 0.6;

/// The errors of fitted sizes add up. A run ends when their sum has this rms, in fold steps, so
/// that half a step lies five deviations away.
constexpr double largest_drift = 0.1;

/// Each window takes the sizes before it for exact, so their errors pass on. Measured on noise at
/// 16 times its Nyquist rate, the sum's variance is this many times that of the windows alone.
constexpr double drift_growth = 3;

/// Folds within so many samples overlap.
constexpr int overlapping = 1;

/// The band is chosen again after each refinement, at most this often.
constexpr int band_choices = 3;
/// Free folds try a narrower band in one of so many windows, since that doubles their work.
constexpr int narrowing_interval = 3;

} // namespace

Window::Window(const Design& design, Samples& samples, Reason why)
    : d_design(design), d_layout(design.layout), d_samples(samples), d_fitter(design),
      d_verdict(d_layout.end), d_other(d_layout.end), d_repair(design, d_fitter, d_verdict),
      d_judge(design, d_fitter), d_band(&design.bands[0]), d_why(why), d_start(d_layout.first),
      d_size(d_start), d_inputs(d_layout.end),
      d_settled(d_layout.end + 2 * design.difference.length()),
      d_differences(d_layout.end + design.finder.reach()), d_errors(d_layout.end + judged),
      d_scratch(design.finder.scratch(d_layout.end) + d_fitter.length())
{
}

void Window::take(int count)
{
    for (int k = d_size; k < d_size + count; ++k)
        if (!(std::abs(d_inputs[k]) <= largest_input))
            d_settled[k].input = Input::unusable;
    d_size += count;
    if (room() == 0) {
        fit(false);
        slide();
    }
}

void Window::restart(Reason why)
{
    if (d_size > d_layout.first)
        fit(true);
    std::fill(d_settled.begin(), d_settled.end(), Settled{});
    d_size = d_start = d_layout.first;
    d_count = d_excess = d_drift = 0;
    d_why = why;
}

void Window::slide()
{
    constexpr int hop = Layout::hop;
    d_judge.pass(&d_inputs[d_layout.first], hop);
    std::copy(d_inputs.begin() + hop, d_inputs.end(), d_inputs.begin());
    std::fill(std::copy(d_settled.begin() + hop, d_settled.end(), d_settled.begin()),
              d_settled.end(), Settled{});
    d_size -= hop;
    d_start = std::max(d_start - hop, 0);
}

Span Window::span() const
{
    const FoldShape& shape = d_design.chain.shape;
    const double latest = d_size - 1 + std::floor(shape.lead());
    if (d_start == d_layout.first)
        return {d_start + 1, d_size, true, std::min(d_start + 1 - std::floor(shape.tail()), latest),
                latest};
    return {d_layout.first - judged - guard, d_size, false, 1.0 * d_layout.open - slack, latest};
}

void Window::fit(bool last)
{
    const int sound = last ? d_size : d_layout.sound;
    const int end = last ? d_size : d_layout.first + Layout::hop;
    screen();
    fill_in();
    find_events(span());
    const double before = last ? HUGE_VAL : d_layout.open + Layout::hop;
    const Reason fault = fit_events(sound, before, end - d_layout.first);
    if (fault == Reason::none)
        judge(end, before, last);
    else
        for (int k = d_layout.first; k < std::min<double>(before + judged, d_size); ++k)
            fail(k, fault, last);
    settle(before);
    give_out(end, last);
}

Reason Window::fit_events(int sound, double settled, int samples)
{
    if (d_judge.hopeless())
        return Reason::prediction_error;
    choose_band(sound);
    if (d_judge.wrong_step(settled))
        return Reason::threshold;
    d_repair.run(d_inputs.data(), sound, samples);
    if (d_design.random_sizes)
        d_drift += drift_growth * d_fitter.variance_of_sizes(settled);
    return Reason::none;
}

void Window::screen()
{
    const int from = d_start == d_layout.first ? d_start : d_layout.open;
    for (int k = from; k < d_size; ++k) {
        const auto near = [&](int other) {
            return other < d_start || other >= d_size ||
                   !(std::abs(d_inputs[k] - d_inputs[other]) > wild);
        };
        if (!(near(k - 1) && near(k + 1)) &&
            near(k - 2) + near(k - 1) + near(k + 1) + near(k + 2) < 2)
            d_settled[k].input = std::max(d_settled[k].input, Input::unusable);
    }

    constexpr int group = 2 * most_bridged;
    const auto bad = [&](int k) { return k >= d_start && d_settled[k].input != Input::usable; };
    for (int k = from - group, count = 0; k < d_size; ++k) {
        count += bad(k) - (k >= from && bad(k - group));
        if (count > most_bridged)
            for (int i = std::max(k - group + 1, from); i <= k; ++i)
                d_settled[i].input = bad(i) ? Input::lost : Input::usable;
    }
}

// Unusable samples get a first guess, on the line between their neighbours.
void Window::fill_in()
{
    const int from = d_start == d_layout.first ? d_start : d_layout.open;
    for (int k = from; k < d_size; ++k) {
        if (d_settled[k].input == Input::usable)
            continue;
        int after = k;
        while (after < d_size && d_settled[after].input != Input::usable)
            ++after;
        const double left = k > d_start ? d_inputs[k - 1] : after < d_size ? d_inputs[after] : 0;
        const double slope = after < d_size ? (d_inputs[after] - left) / (after - k + 1) : 0;
        const bool lone = after == k + 1 && k > d_start + 1 && after + 1 < d_size;
        const double lean = lone ? lean_across(k) : 0;
        for (int i = 1; k < after; ++i, ++k)
            d_inputs[k] = left + (i + lean) * slope;
    }
}

// The line would halve a sharp fold, and the finder miss it. So the guess leans to the neighbour
// whose next step shows less of the fold.
double Window::lean_across(int k) const
{
    const FoldShape& shape = d_design.chain.shape;
    const double jump = d_inputs[k + 1] - d_inputs[k - 1];
    if (std::abs(jump) < least_fold || shape(0.5) - shape(-0.5) < sharp_fold)
        return 0;
    const auto along = [&](int from) {
        const double step = (d_inputs[from + 1] - d_inputs[from]) * jump;
        return std::isfinite(step) ? step : 0;
    };
    return along(k - 2) > along(k + 1) ? sharp_fold : -sharp_fold;
}

void Window::find_events(const Span& span)
{
    std::fill(d_differences.begin(), d_differences.end(), 0.0);
    for (int k = d_start + 1; k < d_size; ++k)
        d_differences[k] =
            d_inputs[k] - d_design.chain.pole * d_inputs[k - 1] + d_settled[k].difference;

    d_fitter.begin(d_differences.data(), span);
    Events& events = d_fitter.events();
    for (int k = span.fresh ? d_start : d_layout.open; k < d_size; ++k)
        if (d_settled[k].input == Input::unusable && events.size() < events.capacity())
            events.push_back({1.0 * k, 0, 0, true});
    d_design.finder.find(d_differences.data(), span, d_scratch.data(), events);
    sort_by_time(events);
}

void Window::choose_band(int sound)
{
    const Span& span = d_fitter.span();
    // Unless a wider band was declared, one fault is no reason to take it: it would hide the fault.
    const int excused = d_design.top ? 0 : d_design.order / judged + 1;
    // Free folds take up errors that a wide band lets pass, and would hold the fit in that band.
    const Band* narrowest = &d_design.bands.back();
    if (!d_design.modes.empty() && span.fresh)
        d_band = narrowest;
    else if (!d_design.modes.empty() && d_samples.end() / Layout::hop % narrowing_interval == 0)
        d_band = std::min(d_band + 1, narrowest);
    for (int choices = 1;; ++choices) {
        d_fitter.use(*d_band);
        d_fitter.refine(span.earliest, span.latest);
        d_verdict.measure(*d_band, d_fitter.residual(), span, sound);
        if (choices == band_choices || d_design.bands.size() == 1)
            break;

        const Band* const tried = d_band;
        const double* recovered = d_fitter.recover();
        double least = d_verdict.cost(excused);
        std::fill(d_errors.begin(), d_errors.end(), 0.0);
        for (const Band& band : d_design.bands) {
            if (&band == tried)
                continue;
            band.whitener.apply(recovered, span, d_errors.data());
            d_other.measure(band, d_errors.data(), span, sound);
            if (d_other.cost(excused) < least) {
                least = d_other.cost(excused);
                d_band = &band;
            }
        }
        if (d_band == tried)
            break;
    }
    d_fitter.expect(d_verdict.typical());
}

// Folds just outside the stream reach into it, so a misfit at either end is no fault.
void Window::fail(int k, Reason reason, bool last)
{
    Mark& failed = d_settled[k].mark;
    if (d_start == d_layout.first && k < d_start + d_design.order + 2 * judged)
        failed = unverified | mark(d_why);
    else if (last && k >= d_size - 2 * judged)
        failed = mark(Reason::doubt);
    else
        failed = unverified | mark(reason);
}

void Window::judge(int end, double settled, bool last)
{
    double folded = d_inputs[d_layout.first] + d_settled[d_layout.first].smear;
    for (int k = d_layout.first + 1; k <= d_layout.open; ++k)
        folded -= d_settled[k].count + d_settled[k].excess;
    const auto& failed = d_judge.examine(d_inputs.data(), folded, *d_band, d_verdict, settled);
    // The next window does not see the settled events, so their faults are marked now.
    for (int k = d_layout.first; k < std::min<double>(settled + judged, d_size); ++k)
        if (failed[k])
            fail(k, Reason::prediction_error, last);

    // The line that stands for lost samples has corners, which the fit may have taken for events.
    for (int k = d_layout.first; k < std::min<double>(settled + judged, d_size); ++k)
        if (d_settled[k].input == Input::lost)
            for (int i = std::max(k - guard, d_layout.first); i < std::min(k + guard + 1, d_size);
                 ++i)
                fail(i, Reason::invalid_input, last);

    if (d_fitter.span().fresh) {
        // An unlocked sample parts the runs around a restart, and too few samples predict nothing.
        const bool restarts = d_samples.end() > 0 || d_why != Reason::acquiring;
        const int unseen = restarts             ? std::max(d_design.unseen, 1)
                           : d_design.from_rest ? 0
                                                : d_design.unseen;
        for (int k = d_start; k < (end - d_start < judged ? end : std::min(end, d_start + unseen));
             ++k)
            fail(k, d_why, last);
    }
    if (d_verdict.measured() <= d_band->most)
        d_margin = d_band->margin(d_verdict.measured());
}

void Window::settle(double before)
{
    // Free folds that overlap have only the sum of their sizes right, so they are counted as one.
    const int together =
        d_design.modes.empty() || d_design.chain.shape.lead() <= overlapping ? 0 : overlapping;
    int done = INT_MIN;
    for (const Event& event : d_fitter.events()) {
        if (event.time >= before)
            break;
        if (!event.corrupt()) {
            if (event.time > done + together)
                done = static_cast<int>(std::ceil(event.time));
            settle_fold(event, done);
            continue;
        }
        const int k = static_cast<int>(event.time);
        d_inputs[k] += event.size;
        d_settled[k].input = d_settled[k].input == Input::lost ? Input::lost : Input::corrupt;
    }
}

void Window::settle_fold(const Event& fold, int done)
{
    const Pulse& pulse = d_design.difference;
    const int start = d_fitter.undoing(fold, d_scratch.data());
    double response = 0;
    for (int i = 0; i < pulse.length(); ++i) {
        response += d_scratch[i];
        d_settled[start + i].difference += d_scratch[i];
        d_settled[start + i].smear += response - fold.size * (start + i >= done);
    }
    Settled& jump = d_settled[std::max(done, d_layout.first)];
    jump.count += fold.sign;
    jump.excess += fold.size - fold.sign;
}

void Window::give_out(int end, bool last)
{
    for (int k = d_layout.first; k < end; ++k) {
        const Settled& settled = d_settled[k];
        d_count += settled.count;
        d_excess += settled.excess;
        Mark mark = settled.mark;
        if (settled.input == Input::lost)
            mark = unverified | patched | kernel::mark(Reason::invalid_input);
        else if (settled.input != Input::usable)
            mark = mark ? mark | patched : repaired_mark;
        const bool drifted = d_drift > largest_drift * largest_drift;
        d_drift = drifted ? 0 : d_drift;
        d_samples.push_back({d_inputs[k], d_count, d_excess, static_cast<float>(settled.smear),
                             mark, 0, drifted ? Constant::likely : Constant::same, k == d_start,
                             last && k + 1 == end, false});
    }
}

} // namespace gr::unlimited::kernel::fit
