// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/filtered_circuit.h"
#include <algorithm>
#include <numeric>

namespace gr::unlimited::kernel
{
namespace
{

constexpr int reach = interpolator::reach;

//! Finished folds are kept this long, for a sample that jitter takes early: 16 times its most.
constexpr int jitter_margin = 8;

} // namespace

void filtered_circuit::configure(std::shared_ptr<const fold_response> response,
                                 const fold_levels& levels, double slew_rate)
{
    d_response = std::move(response);
    d_levels = levels;
    d_slew_rate = slew_rate;
    if (d_time > 0)
        move_to(levels.count_at(*latest(reach), d_count), 1);
}

void filtered_circuit::push(double x)
{
    d_missing = d_missing << 1 | std::isnan(x);
    d_held = std::isnan(x) ? d_held : x;
    if (d_time > 0)
        return advance(d_held);
    d_first.push_back(d_held);
    if (d_first.size() > delay)
        begin();
}

//! Turning the first samples about the very first continues both its level and its slope backwards.
void filtered_circuit::begin()
{
    const double earliest = 2 * d_first.front() - d_first.back();
    d_history.fill(earliest);
    d_count = d_levels.count_at(earliest, 0);
    d_level = d_levels.level(d_count);
    for (int k = delay; k > 0; --k)
        advance(2 * d_first.front() - d_first[k]);
    for (const double x : d_first)
        advance(x);
}

void filtered_circuit::advance(double x)
{
    d_history[d_end] = d_history[d_end + capacity] = x;
    d_end = (d_end + 1) % capacity;
    ++d_time;
    find_folds();
}

//! Searches the latest interval that can be interpolated.
void filtered_circuit::find_folds()
{
    const interpolator& grid = interpolator::shared();
    const double* window = latest(interpolator::length);
    const auto [low, high] = std::minmax(window[reach - 1], window[reach]);
    const double bulge = grid.bulge(window);
    // A parabola that bulges so far from its chord is steeper by four times that at its ends.
    const bool slews = d_slew_rate > 0 &&
                       (d_level != d_levels.level(d_count) || high - low + 4 * bulge > d_slew_rate);
    if (!slews && d_levels.count_at(low - bulge, d_count) == d_count &&
        d_levels.count_at(high + bulge, d_count) == d_count)
        return;

    double before = window[reach - 1];
    for (int phase = 0; phase < interpolator::phases; ++phase) {
        const double after = grid.at(window, phase + 1);
        double part = 0;
        if (const double count = d_levels.count_at(after, d_count); count != d_count) {
            const double gone = d_levels.crossing(d_count, count) - before;
            part = after == before ? 0 : std::clamp(gone / (after - before), 0.0, 1.0);
            move_to(count, (phase + part) / interpolator::phases);
        }
        if (d_slew_rate > 0)
            slew(before + part * (after - before), after, (phase + part) / interpolator::phases,
                 (phase + 1.0) / interpolator::phases);
        before = after;
    }
}

//! `fraction` is the time within the interval that was searched last.
void filtered_circuit::move_to(double count, double fraction)
{
    d_count = count;
    if (d_slew_rate == 0)
        subtract(d_levels.level(count), fraction);
}

void filtered_circuit::subtract(double level, double fraction)
{
    if (level != d_level)
        d_folds.push_back({d_time - reach, fraction, level - d_level});
    d_level = level;
}

//! The signal goes `from` one value `to` another between two such times.
void filtered_circuit::slew(double from, double to, double begin, double end)
{
    const double held = d_level + to - from, most = d_slew_rate * (end - begin);
    subtract(std::clamp(d_levels.level(d_count), held - most, held + most), (begin + end) / 2);
}

double filtered_circuit::output(double late)
{
    const std::vector<double>& taps = d_response->taps();
    const double filtered =
        std::transform_reduce(taps.begin(), taps.end(), latest(taps.size()), 0.0);
    double y = filtered - d_level;
    if (!std::isnan(d_last_filtered))
        y += late * (filtered - d_last_filtered);
    d_last_filtered = filtered;

    const std::int64_t now = d_time - delay;
    while (!d_folds.empty() &&
           now - d_folds.front().sample > d_response->duration() + jitter_margin)
        d_folds.pop_front();
    for (const fold& each : d_folds)
        y += each.size * d_response->remaining(now - each.sample - each.fraction + late);
    return d_missing >> delay & 1 ? NAN : y;
}

} // namespace gr::unlimited::kernel
