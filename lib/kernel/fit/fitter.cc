// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/fitter.h"

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// From the finder's times, two or three rounds reach the noise. A close pair takes more.
constexpr int most_rounds = 10;

/// An event has settled once its step changes the residual's energy by less than this many times
/// the typical power, which is about what the noise moves it by, or by less than this share of the
/// energy around it, which it then cannot explain.
constexpr double settled = 4, futile = 0.02;

/// Working out a column takes about as long as this many products of two.
constexpr int column_work = 4;

/// A step is damped by the residual's energy within `nearby` samples, over the square of these: so
/// an event stays where it was found while something beside it is unexplained.
constexpr int nearby = 6;
constexpr double time_scale = 0.7, size_scale = 0.5;

/// The longest step in time, in samples, over which a pulse is near enough to linear.
constexpr double longest_step = 0.5;

/// Events that lie closer than this many samples move one another.
constexpr int coupling = 12;

/// A fold's size lies within this many `size_rms` of 1, and within `widest_leeway`.
constexpr double size_deviations = 4, widest_leeway = 0.7;

/// There is room for an event in every second sample, which is more than can be told apart.
int most_events(const Design& design) { return design.layout.end / 2; }

} // namespace

Fitter::Fitter(const Design& design)
    : d_design(design), d_length(design.bands[0].whitener.pulse.length()), d_padding(2 * d_length),
      d_kinds(first_mode + design.chain.shape.modes()),
      d_recovered(design.layout.end + 2 * d_padding),
      d_residual(design.layout.end + 2 * d_padding + 2 * design.scaled(nearby)),
      d_columns(d_kinds * most_events(design) * d_length), d_steps(d_kinds * most_events(design)),
      d_scratch(7 * d_length),
      // The band holds all unknowns that overlap, with an event in every second or third sample.
      d_matrix(d_kinds * most_events(design), std::max(d_length, d_kinds * d_length / 3) + 8)
{
    d_events.reserve(most_events(design));
    d_unknowns.reserve(d_kinds * most_events(design));
}

Fitter::State::State(const Fitter& fitter) : residual(fitter.d_residual.size())
{
    events.reserve(fitter.d_events.capacity());
}

void Fitter::save(State& state) const
{
    state.events.assign(d_events.begin(), d_events.end());
    std::copy(d_residual.begin(), d_residual.end(), state.residual.begin());
}

void Fitter::restore(const State& state)
{
    d_events.assign(state.events.begin(), state.events.end());
    std::copy(state.residual.begin(), state.residual.end(), d_residual.begin());
}

void Fitter::begin(const double* differences, const Span& span)
{
    d_differences = differences;
    d_span = span;
    d_events.clear();
}

int Fitter::unfiltered(const Event& event, double* value, double* slope) const
{
    std::fill_n(value, d_length, 0.0);
    if (slope)
        std::fill_n(slope, d_length, 0.0);
    if (event.corrupt()) {
        value[0] = 1;
        value[1] = -d_design.chain.pole;
        return static_cast<int>(event.time);
    }
    d_design.difference.at(event.time, value, slope);
    return d_design.difference.start(event.time);
}

int Fitter::undoing(const Event& event, double* values)
{
    const int start = unfiltered(event, values, nullptr), length = d_design.difference.length();
    for (int i = 0; i < length; ++i)
        values[i] *= event.size;
    double* mode = &d_scratch[5 * d_length];
    for (int m = 0; m < d_kinds - first_mode && !event.corrupt(); ++m) {
        d_design.modes[m].at(event.time, mode);
        add_scaled(values, mode, event.amounts[m], length);
    }
    return start;
}

const double* Fitter::recover()
{
    std::fill(d_recovered.begin(), d_recovered.end(), 0.0);
    double* recovered = &d_recovered[d_padding];
    std::copy_n(d_differences, d_span.end, recovered);
    for (const Event& event : d_events) {
        const int start = undoing(event, d_scratch.data());
        add_scaled(recovered + start, d_scratch.data(), 1, d_design.difference.length());
    }
    return recovered;
}

void Fitter::use(const Band& band)
{
    d_band = &band;
    d_typical = band.expected;
    std::fill(d_residual.begin(), d_residual.end(), 0.0);
    band.whitener.apply(recover(), d_span, &d_residual[d_padding]);
}

// The first samples of a stream pass through shorter filters.
void Fitter::confine(int start, const double* unfiltered, double* column) const
{
    const Whitener& whitener = d_band->whitener;
    const int begin = d_span.begin - start;
    if (unfiltered)
        for (int i = std::max(begin, 0); i < std::min(begin + whitener.memory(), d_length); ++i)
            column[i] = whitener.early(unfiltered + i, i - begin);
    std::fill(column, column + std::clamp(begin, 0, d_length), 0.0);
    std::fill(column + std::clamp(d_span.end - start, 0, d_length), column + d_length, 0.0);
}

int Fitter::column(const Event& event, double* value, double* slope)
{
    const Whitener& whitener = d_band->whitener;
    const int start =
        event.corrupt() ? static_cast<int>(event.time) : whitener.pulse.start(event.time);
    const bool early = d_span.fresh && start < d_span.begin + whitener.memory();

    d_work += column_work;

    // Zeros precede each of the two.
    double *plain = &d_scratch[2 * d_length], *plain_slope = &d_scratch[4 * d_length];
    if (early)
        unfiltered(event, plain, plain_slope);
    if (event.corrupt()) {
        std::fill(std::copy(whitener.taps.begin(), whitener.taps.end(), value), value + d_length,
                  0.0);
        add_scaled(value + 1, whitener.taps.data(), -d_design.chain.pole, whitener.taps.size());
    } else {
        whitener.pulse.at(event.time, value, slope);
    }
    confine(start, early ? plain : nullptr, value);
    if (slope && !event.corrupt())
        confine(start, early ? plain_slope : nullptr, slope);
    return start;
}

int Fitter::mode_column(const Event& fold, int mode, double* value, double* slope)
{
    const Whitener& whitener = d_band->whitener;
    const int start = whitener.pulse.start(fold.time);
    const bool early = d_span.fresh && start < d_span.begin + whitener.memory();
    d_work += column_work;

    double *plain = &d_scratch[2 * d_length], *plain_slope = &d_scratch[4 * d_length];
    if (early)
        d_design.modes[mode].at(fold.time, plain, plain_slope);
    whitener.modes[mode].at(fold.time, value, slope);
    confine(start, early ? plain : nullptr, value);
    if (slope)
        confine(start, early ? plain_slope : nullptr, slope);
    return start;
}

void Fitter::place(const Event& event, double gain)
{
    double* value = d_scratch.data();
    double* residual = &d_residual[d_padding + column(event, value, nullptr)];
    add_scaled(residual, value, gain * event.size, d_length);
    for (int m = 0; m < d_kinds - first_mode && !event.corrupt(); ++m) {
        mode_column(event, m, value, nullptr);
        add_scaled(residual, value, gain * event.amounts[m], d_length);
    }
}

bool Fitter::add(const Event& event)
{
    if (d_events.size() == d_events.capacity())
        return false;
    d_events.push_back(event);
    sort_by_time(d_events);
    place(event, 1);
    return true;
}

void Fitter::remove(std::size_t index)
{
    place(d_events[index], -1);
    d_events.erase(d_events.begin() + index);
}

double Fitter::size_weight() const
{
    return d_design.size_rms > 0 ? d_typical / square(d_design.size_rms) : 0;
}

double Fitter::cost() const
{
    const double* errors = residual() + d_span.begin;
    double sizes = 0, shapes = 0;
    for (const Event& event : d_events) {
        sizes += event.corrupt() ? 0 : square(event.size - event.sign);
        shapes += event.oddness();
    }
    return dot(errors, errors, d_span.end - d_span.begin) + size_weight() * sizes +
           d_typical * shapes;
}

double Fitter::variance_of_sizes(double before)
{
    for (Event& event : d_events)
        event.moving = true;
    list_unknowns();
    if (d_unknowns.empty())
        return 0;
    form_equations();
    d_matrix.factor();
    for (std::size_t i = 0; i < d_unknowns.size(); ++i) {
        const Event& event = d_events[d_unknowns[i].event];
        d_steps[i] = d_unknowns[i].kind == size && !event.corrupt() && event.time < before;
    }
    d_matrix.forward(d_steps.data());
    return d_typical * dot(d_steps.data(), d_steps.data(), d_unknowns.size());
}

void Fitter::refine(double from, double to)
{
    for (Event& event : d_events)
        event.moving = event.time >= from && event.time <= to;
    for (int count = 0; count < most_rounds && round(); ++count) {
    }
}

bool Fitter::round()
{
    list_unknowns();
    form_equations();
    if (d_unknowns.empty())
        return false;
    d_matrix.factor();
    d_matrix.solve(d_steps.data());
    return take_steps();
}

void Fitter::list_unknowns()
{
    d_unknowns.clear();
    for (int i = 0; i < static_cast<int>(d_events.size()); ++i) {
        const Event& event = d_events[i];
        if (!event.moving)
            continue;
        double *value = columns_of(i), *slope = value + d_length;
        const int start = column(event, value, slope);
        if (!event.corrupt() && !d_design.chain.shape.instant())
            d_unknowns.push_back({i, time, start, slope, event.size, 0, 0});
        if (event.corrupt() || d_design.size_rms > 0)
            d_unknowns.push_back({i, size, start, value, 1, 0, 0});
        for (int kind = first_mode; kind < d_kinds && !event.corrupt(); ++kind) {
            double *mode = value + kind * d_length, *mode_slope = &d_scratch[6 * d_length];
            mode_column(event, kind - first_mode, mode, mode_slope);
            add_scaled(slope, mode_slope, event.amounts[kind - first_mode] / event.size, d_length);
            d_unknowns.push_back({i, kind, start, mode, 1, 0, 0});
        }
    }
}

void Fitter::form_equations()
{
    const int reach = d_design.scaled(nearby);
    for (int i = 0, first = 0; i < static_cast<int>(d_unknowns.size()); ++i) {
        Unknown& own = d_unknowns[i];
        const Event& event = d_events[own.event];
        while (first < i - d_matrix.band() ||
               d_events[d_unknowns[first].event].time < event.time - d_length)
            ++first;
        double* row = d_matrix.begin_row(i, first);
        for (int j = first; j <= i; ++j) {
            const Unknown& other = d_unknowns[j];
            const int lag = std::clamp(own.start - other.start, -d_length, d_length);
            row[j] = own.scale * other.scale *
                     dot(own.column + std::max(-lag, 0), other.column + std::max(lag, 0),
                         d_length - std::abs(lag));
        }
        own.curvature = row[i];
        d_work += 2 * (i - first + 1);
        d_steps[i] = -own.scale * dot(own.column, residual() + own.start, d_length);

        const double* around = residual() + static_cast<int>(event.time) - reach;
        own.misfit = d_typical + (event.corrupt() ? 0 : dot(around, around, 2 * reach));
        if (own.kind >= first_mode) {
            row[i] += d_typical + own.misfit * own.curvature / square(size_scale);
            d_steps[i] -= d_typical * event.amounts[own.kind - first_mode];
            continue;
        }
        row[i] += own.misfit /
                  square(own.kind == time ? time_scale * d_design.finder.width() : size_scale);
        if (own.kind == size && !event.corrupt()) {
            row[i] += size_weight();
            d_steps[i] -= size_weight() * (event.size - event.sign);
        }
    }
}

bool Fitter::take_steps()
{
    const double longest = longest_step * d_design.finder.width();
    const double leeway = std::min(size_deviations * d_design.size_rms, widest_leeway);
    for (Event& event : d_events)
        event.moving = false;
    bool any = false;
    for (std::size_t i = 0; i < d_unknowns.size();) {
        const int index = d_unknowns[i].event;
        Event& event = d_events[index];
        double* residual = &d_residual[d_padding + d_unknowns[i].start];
        add_scaled(residual, columns_of(index), -event.size, d_length);
        double change = 0;
        for (; i < d_unknowns.size() && d_unknowns[i].event == index; ++i) {
            const double step = std::isfinite(d_steps[i]) ? d_steps[i] : 0;
            if (const int mode = d_unknowns[i].kind - first_mode; mode >= 0) {
                add_scaled(residual, d_unknowns[i].column, -event.amounts[mode], d_length);
                event.amounts[mode] += std::clamp(step, -largest_input, largest_input);
                change += square(step) * d_unknowns[i].curvature;
                continue;
            }
            double& value = d_unknowns[i].kind == time ? event.time : event.size;
            const double before = value;
            if (d_unknowns[i].kind == time)
                value = std::clamp(value + std::clamp(step, -longest, longest), d_span.earliest,
                                   d_span.latest);
            else if (event.corrupt())
                value += std::clamp(step, -largest_input, largest_input);
            else
                value = std::clamp(value + step, event.sign - leeway, event.sign + leeway);
            change += square(value - before) * d_unknowns[i].curvature;
        }
        place(event, 1);
        if (change <= std::max(settled * d_typical, futile * d_unknowns[i - 1].misfit))
            continue;
        any = true;
        const int reach = d_design.scaled(coupling), count = d_events.size();
        for (int way : {-1, 1})
            for (int j = index;
                 j >= 0 && j < count && std::abs(d_events[j].time - event.time) < reach; j += way)
                d_events[j].moving = true;
    }
    sort_by_time(d_events);
    return any;
}

} // namespace gr::unlimited::kernel::fit
