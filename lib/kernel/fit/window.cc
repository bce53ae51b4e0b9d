// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/window.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// Samples that lose lock on either side of a stretch whose residual is too large.
constexpr int guard = 8;

/// An event may move this many samples back into the part that is settled.
constexpr int slack = 3;

/// In fold steps. No fold takes a sample this far from the median of the five around it.
constexpr double wild = 2;

/// Up to this many unusable samples in twice as many are bridged.
constexpr int most_bridged = 4;

/// Over this many cycles of the band's edge, corrupt samples could hide a fold.
constexpr double hiding_cycles = 0.35;

/// This many events, each closer to the next than this share of the detector's spacing, can stand
/// for almost any waveform, so their fit proves nothing.
constexpr int crowd = 5;
constexpr double crowded_share = 0.5;

/// The errors of fitted sizes add up. A run ends when their sum has this rms, in fold steps, so
/// that half a step lies five deviations away.
constexpr double largest_drift = 0.1;

/// No signal whose folds can be told apart turns back once in this many spacings throughout.
constexpr double noisy_turns = 1.5;

/// The band is chosen again after each refinement, at most this often.
constexpr int band_choices = 3;

} // namespace

Window::Window(const Design& design, Samples& samples, Reason why)
    : d_design(design), d_layout(design.layout), d_samples(samples), d_fitter(design),
      d_verdict(d_layout.end), d_other(d_layout.end), d_repair(design, d_fitter, d_verdict),
      d_band(&design.bands[0]), d_why(why), d_start(d_layout.first), d_size(d_start),
      d_inputs(d_layout.end), d_settled(d_layout.end + 2 * design.difference.length()),
      d_differences(d_layout.end + design.detector.reach()), d_errors(d_layout.end + judged),
      d_scratch(design.detector.scratch(d_layout.end) + design.difference.length())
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
    if (hopeless()) {
        fail(d_layout.first, end + judged, last);
    } else {
        choose_band(sound);
        d_repair.run(sound, end - d_layout.first);
        judge(end, last);
        if (d_design.random_sizes)
            d_drift += d_fitter.variance_of_sizes(before);
    }
    settle(before);
    give_out(end, last);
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
        for (int i = 1; k < after; ++i, ++k)
            d_inputs[k] = left + i * slope;
    }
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
            events.push_back({1.0 * k, 0, 0});
    d_design.detector.find(d_differences.data(), span, d_scratch.data(), events);
    sort_by_time(events);
}

// Noise in place of a signal makes folds of either sign everywhere, and would take the most work.
bool Window::hopeless()
{
    const Events& events = d_fitter.events();
    int turns = 0;
    for (std::size_t i = 1; i < events.size(); ++i)
        turns += events[i - 1].sign * events[i].sign < 0;
    return turns > crowd &&
           turns * noisy_turns * d_design.detector.spacing() > d_size - d_layout.open;
}

void Window::choose_band(int sound)
{
    const Span& span = d_fitter.span();
    for (int choices = 1;; ++choices) {
        d_fitter.use(*d_band);
        d_fitter.refine(span.earliest, span.latest);
        d_verdict.measure(*d_band, d_fitter.residual(), span, sound);
        if (choices == band_choices || d_design.bands.size() == 1)
            break;

        const Band* const tried = d_band;
        const double* recovered = d_fitter.recover();
        double least = d_verdict.cost();
        std::fill(d_errors.begin(), d_errors.end(), 0.0);
        for (const Band& band : d_design.bands) {
            if (&band == tried)
                continue;
            band.whitener.apply(recovered, span, d_errors.data());
            d_other.measure(band, d_errors.data(), span, sound);
            if (d_other.cost() < least) {
                least = d_other.cost();
                d_band = &band;
            }
        }
        if (d_band == tried)
            break;
    }
    d_fitter.expect(d_verdict.typical());
}

// Folds just outside the stream reach into it, so a misfit at either end is no fault.
void Window::fail(int from, int to, bool last)
{
    const int started = d_start == d_layout.first ? d_start + d_design.order + 2 * judged : 0;
    for (int k = std::max(from, d_layout.first); k < std::min(to, d_size); ++k)
        d_settled[k].mark = k < started ? unfold::unverified | mark(d_why)
                            : last && k >= d_size - 2 * judged
                                ? mark(Reason::doubt)
                                : unfold::unverified | mark(Reason::prediction_error);
}

void Window::judge(int end, bool last)
{
    const Span& span = d_fitter.span();
    const Events& events = d_fitter.events();
    const auto fail_around = [&](double from, double to) {
        if (from - guard < end)
            fail(from - guard, to + guard, last);
    };
    for (int start = span.begin / Verdict::stride * Verdict::stride; start < span.end;
         start += Verdict::stride)
        if (!(d_verdict.power(start) <= d_verdict.limit()))
            fail_around(start, start + judged);

    const double crowded = (crowd - 1) * crowded_share * d_design.detector.spacing();
    const std::size_t hiding = std::max(hiding_cycles / d_band->whitener.top, 1.0) + 1;
    for (std::size_t i = 0, corrupt = 0; i < events.size(); ++i) {
        const double time = events[i].time;
        if (i + crowd <= events.size() && events[i + crowd - 1].time - time < crowded)
            fail_around(time, events[i + crowd - 1].time + 1);
        corrupt = !events[i].corrupt()                        ? 0
                  : corrupt && time - events[i - 1].time <= 1 ? corrupt + 1
                                                              : 1;
        if (corrupt >= hiding)
            fail_around(time - corrupt, time + 1);
    }

    // Too few samples predict nothing.
    if (last && span.fresh && d_size - d_start < judged)
        fail(d_start, d_size, last);
    // An unlocked sample parts the runs on either side of a restart.
    if (span.fresh && (d_samples.end() > 0 || d_why != Reason::acquiring))
        fail(d_start, d_start + 1, last);
    if (d_verdict.measured() <= d_band->most)
        d_margin = d_band->margin(d_verdict.measured());
}

void Window::settle(double before)
{
    for (const Event& event : d_fitter.events()) {
        if (event.time >= before)
            break;
        if (!event.corrupt()) {
            settle_fold(event);
            continue;
        }
        const int k = static_cast<int>(event.time);
        d_inputs[k] += event.size;
        d_settled[k].input = d_settled[k].input == Input::lost ? Input::lost : Input::corrupt;
    }
}

void Window::settle_fold(const Event& fold)
{
    const Pulse& pulse = d_design.difference;
    const int start = pulse.start(fold.time), done = static_cast<int>(std::ceil(fold.time));
    pulse.at(fold.time, d_scratch.data());
    double response = 0;
    for (int i = 0; i < pulse.length(); ++i) {
        response += d_scratch[i];
        d_settled[start + i].difference += fold.size * d_scratch[i];
        d_settled[start + i].smear += fold.size * (response - (start + i >= done));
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
            mark = unfold::unverified | unfold::patched | unfold::mark(Reason::invalid_input);
        else if (settled.input != Input::usable)
            mark = mark ? mark | unfold::patched : unfold::repaired_mark;
        const bool drifted = d_drift > largest_drift * largest_drift;
        d_drift = drifted ? 0 : d_drift;
        d_samples.push_back({d_inputs[k], d_count, d_excess, static_cast<float>(settled.smear),
                             mark, drifted ? Level::likely : Level::same, k == d_start,
                             last && k + 1 == end, false});
    }
}

} // namespace gr::unlimited::kernel::fit
