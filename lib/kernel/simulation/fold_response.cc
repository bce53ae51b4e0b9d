// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/fold_response.h"
#include "kernel/numeric/kaiser.h"
#include <algorithm>
#include <cmath>
#include <complex>

namespace gr::unlimited::kernel
{
namespace
{

using complex = std::complex<double>;

// The table spans the response, however long. The fastest ringing turns by 0.035 radians in one
// interval, so linear interpolation errs by 0.035²/8 = 1.5e-4 of a step at most.
constexpr int intervals = 1 << 14;

// A stop band 80 dB down, as in a radio's or a sound card's decimator.
constexpr double filter_beta = 8;

// With poles at -σ ± jω, what remains of a step is at most exp(-σt) times the lesser of 1 + σt and
// |pole|/ω. The first of these bounds is 1% at σt = 6.638, and 1e-7 at σt = 19.
constexpr double settled = 0.01, critical_settling = 6.638, time_constants_kept = 19;

// Quicker than this, a circuit is as good as instant, and its pole stays finite.
constexpr double least_settling = 1e-9;

complex circuit_pole(double settling, double overshoot)
{
    // The first overshoot is exp(-πσ/ω).
    const complex direction(-1, overshoot > 0 ? -M_PI / std::log(overshoot) : 0);
    const double envelope = std::abs(direction) / direction.imag();
    return direction * std::min(critical_settling, std::log(envelope / settled)) /
           std::max(settling, least_settling);
}

std::vector<double> filter_step(double cutoff, double interval)
{
    constexpr double reach = fold_response::filter_reach;
    std::vector<double> step(intervals + 1);
    for (int k = 0; k < intervals; ++k)
        step[k + 1] =
            step[k] + windowed_sinc((k + 0.5) * interval - reach, 2 * cutoff, reach, filter_beta);
    return step;
}

//! Passes `values` through a pole and its conjugate, each exactly for straight lines between them.
void settle(std::vector<double>& values, complex pole_times_interval)
{
    std::vector<complex> signal(values.begin(), values.end());
    for (const complex pole : {pole_times_interval, std::conj(pole_times_interval)}) {
        const complex decay = std::exp(pole), ramp = (decay - 1.0) / pole;
        complex before = signal.front(), lag = before;
        signal.front() = 0;
        for (std::size_t k = 1; k < signal.size(); ++k) {
            lag = decay * lag + ramp * (signal[k] - before);
            before = signal[k];
            signal[k] -= lag;
        }
    }
    std::transform(signal.begin(), signal.end(), values.begin(),
                   [](complex z) { return z.real(); });
}

//! Replaces each value by the mean over the `span` intervals before it.
void spread(std::vector<double>& values, double span)
{
    const std::vector<double> given = values;
    std::vector<double> area(given.size());
    for (std::size_t k = 1; k < given.size(); ++k) {
        area[k] = area[k - 1] + (given[k - 1] + given[k]) / 2;
        const double from = std::max(k - span, 0.0);
        const auto first = static_cast<std::size_t>(from);
        const double part = from - first, rise = given[first + 1] - given[first];
        values[k] = (area[k] - area[first] - part * (given[first] + part * rise / 2)) / span;
    }
}

} // namespace

fold_response::fold_response(const converter_settings& s)
    : d_start(s.anti_alias > 0 ? -filter_reach : 0)
{
    const complex pole = circuit_pole(s.settling, s.overshoot);
    const double tail = s.settling > 0 ? time_constants_kept / -pole.real() : 0;
    d_interval = std::max(-2 * d_start + tail + s.transient, least_settling) / intervals;
    d_step = s.anti_alias > 0 ? filter_step(s.anti_alias, d_interval)
                              : std::vector<double>(intervals + 1, 1);
    if (s.settling > 0)
        settle(d_step, pole * d_interval);
    d_step.front() = 0;
    const double final_value = d_step.back();
    for (double& value : d_step)
        value /= final_value;
    make_taps();

    // The transient slows the folds only. A far shorter one than the table shows is rounding noise.
    if (s.transient > 1e-3 * d_interval)
        spread(d_step, s.transient / d_interval);
}

double fold_response::remaining(double age) const
{
    const double place = (age - d_start) / d_interval;
    if (place <= 0 || place >= intervals)
        return place <= 0;
    const int k = static_cast<int>(place);
    return 1 - d_step[k] - (place - k) * (d_step[k + 1] - d_step[k]);
}

//! Shares the impulse response out to the interpolator's grid, and from there to the samples.
void fold_response::make_taps()
{
    constexpr int phases = interpolator::phases;
    const int past = static_cast<int>(std::ceil(duration()));
    std::vector<double> grid((past + filter_reach) * phases + 1);
    for (int k = 0; k < intervals; ++k) {
        const double rise = d_step[k + 1] - d_step[k];
        const double place = (past - d_start - (k + 0.5) * d_interval) * phases;
        const auto point = static_cast<std::size_t>(place);
        grid[point] += rise * (point + 1 - place);
        grid[point + 1] += rise * (place - point);
        d_peak_gain += std::abs(rise);
    }

    d_taps.resize(past + filter_reach + interpolator::length);
    for (std::size_t point = 0; point < grid.size(); ++point) {
        const interpolator::row& weights = interpolator::shared().weights(point % phases);
        for (int k = 0; k < interpolator::length; ++k)
            d_taps[point / phases + k] += grid[point] * weights[k];
    }
}

} // namespace gr::unlimited::kernel
