// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/clipping.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Two equal samples may lie on either side of a tone's peak.
constexpr int shortest_top = 3;
/// A top is judged by the samples this far outside it, since the nearest may have barely left it.
constexpr int side = 2;

/// The last code lies within one step of the threshold. Finer converters get the room of 7 bits,
/// and where the bits are not known, it takes in the last code of 5.
constexpr double least_room = 1.0 / 128, unknown_room = 1.0 / 60;

/// A finer step adds nothing to the evidence, since input that is not quantized repeats itself too.
constexpr double finest_step = 1.0 / 4096;

/// Noise reaches so many sigmas, and in a converter that can be unfolded, so many fold steps.
constexpr double noise_sigmas = 4, deepest_noise = 0.4;

/// Chance passes the alarm once in e^20 flat tops. The margin makes S fall where tops are chance.
constexpr double alarm_nats = 20, margin_nats = 3;

/// The samples that a step which was not declared is looked for in, and that are tested at a time.
constexpr int batch = 64;

/// A stretch is crowded if so many of its samples have one of the two end values, and so many
/// follow the opposite one. A converter that clips its own noise has half at most, and a tone at a
/// sixth of the rate two thirds.
constexpr int stretch = 256, fewest_at_ends = stretch * 3 / 4, fewest_jumps = stretch / 8;
/// Half of a clipped signal's other samples lie in the middle half of the range, and none of a
/// signal that rests on the threshold. So many must, and this share.
constexpr int fewest_in_middle = 2;
constexpr double least_middle_share = 0.25;
/// With a coarser step, the noise of such a signal could reach the middle.
constexpr double coarsest_crowded_step = 1.0 / 32;
/// A stretch is read only if half of its last so many samples are at the ends.
constexpr int probed = 8;

/// Noise of about one step keeps a signal that rests on the threshold within this depth of it, at 4
/// bits or more.
constexpr double resting_depth = 0.15;

/// The depth of a top's side, from those of its two samples. One that stays near the ends of the
/// range has only crossed the threshold.
double side_depth(double nearer, double further)
{
    const double around = std::max(nearer, 1 - further);
    return further > 0.5 && around < resting_depth ? around : further;
}

/// The first of `count` values that is at an end of the range, and equal to two before it on its
/// rail.
template <int Rails, class R>
UNLIMITED_MULTIVERSION Index first_flat(const R* y, Index count, R range_end)
{
    const auto flat = [&](Index i) {
        const bool same = y[i] == y[i - Rails], again = y[i] == y[i - 2 * Rails];
        const bool outermost = std::abs(y[i]) >= range_end;
        return same & again & outermost;
    };
    Index i = 0;
    for (; i + batch <= count; i += batch) {
        int any = 0;
        for (int j = 0; j < batch; ++j)
            any |= flat(i + j);
        if (any)
            break;
    }
    while (i < count && !flat(i))
        ++i;
    return i;
}

} // namespace

template <class S>
bool pinned(const S* x, int count, const Problem& problem)
{
    // Noise of a quarter step takes a signal that rests on the threshold further off more often.
    const double end = 0.5 - (problem.noise.uniform > 0 ? 2 * problem.noise.uniform : least_room);
    const int most_inside = count / 32;
    constexpr double same = 1e-12; // as far as a count rounds a sample
    for (int r = 0; r < rail_count<S>; ++r) {
        const auto folded = [&](int k) { return as_rails(x + k)[r] - nearest(as_rails(x + k)[r]); };
        int inside = 0;
        double low = -end, high = end;
        for (int k = 0; k < count && inside <= most_inside; ++k) {
            inside += std::abs(folded(k)) < end;
            low = std::min(low, folded(k));
            high = std::max(high, folded(k));
        }
        // With no bits declared, the last codes are the outermost values.
        for (int k = 0; k < count && inside <= most_inside && problem.noise.uniform == 0; ++k)
            inside +=
                std::abs(folded(k)) >= end && folded(k) > low + same && folded(k) < high - same;
        if (inside <= most_inside)
            return true;
    }
    return false;
}

template bool pinned(const double*, int, const Problem&);
template bool pinned(const Complex*, int, const Problem&);

template <class T>
ClippingDetector<T>::ClippingDetector(const Buffer<T>& buffer, const Problem& problem)
    : d_buffer(buffer), d_step_known(problem.noise.uniform > 0),
      d_step(d_step_known ? 2 * problem.noise.uniform : 1),
      d_range_end(
          problem.step *
          (0.5 - (d_step_known ? std::max(2 * problem.noise.uniform, least_room) : unknown_room))),
      d_scanned(shortest_top + side - 1)
{
}

template <class T>
Index ClippingDetector<T>::next_alarm(Index end)
{
    while (d_alarm == never && d_scanned < end) {
        scan(std::min(end, (d_scanned / stretch + 1) * stretch));
        for (int r = 0; r < rail_count<T> && d_scanned % stretch == 0; ++r)
            if (crowded(r, d_scanned))
                d_alarm = d_scanned;
    }
    return d_alarm;
}

/// Looks for flat tops up to `end`, or to an alarm.
template <class T>
void ClippingDetector<T>::scan(Index end)
{
    constexpr int rails = rail_count<T>;
    while (d_alarm == never && d_scanned < end) {
        if (d_rails[0].length == 0 && d_rails[rails - 1].length == 0)
            d_scanned += first_flat<rails>(as_rails(d_buffer.input_at(d_scanned)),
                                           rails * (end - d_scanned), d_range_end) /
                         rails;
        if (d_scanned == end)
            break;
        for (int r = 0; r < rails; ++r)
            if (examine(r, d_scanned))
                d_alarm = d_scanned + 1;
        ++d_scanned;
    }
}

/// Whether the stretch before `end` jumps between the ends of the range, and is seldom between.
template <class T>
bool ClippingDetector<T>::crowded(int rail, Index end) const
{
    if (d_step_known && d_step > coarsest_crowded_step)
        return false;
    int outermost = 0;
    for (Index k = end - probed; k < end; ++k)
        outermost += std::abs(input(rail, k)) >= d_range_end;
    if (2 * outermost < probed)
        return false;

    rail_t<T> low = -d_range_end, high = d_range_end;
    for (Index k = end - stretch; k < end; ++k) {
        low = std::min(low, input(rail, k));
        high = std::max(high, input(rail, k));
    }
    int at_ends = 0, jumps = 0, in_middle = 0, last_side = 0;
    for (Index k = end - stretch; k < end; ++k) {
        const rail_t<T> y = input(rail, k);
        const int end_side = (y == high) - (y == low);
        at_ends += end_side != 0;
        jumps += end_side * std::exchange(last_side, end_side) < 0;
        in_middle += std::abs(y) < d_range_end / 2;
    }
    return at_ends >= fewest_at_ends && jumps >= fewest_jumps && in_middle >= fewest_in_middle &&
           in_middle >= least_middle_share * (stretch - at_ends);
}

/// How far sample `k` lies from the rail's flat top towards the centre, in fold steps.
template <class T>
double ClippingDetector<T>::depth(int rail, Index k) const
{
    const double top = d_rails[rail].value;
    return (top - input(rail, k)) * std::copysign(d_buffer.inverse, top);
}

template <class T>
bool ClippingDetector<T>::examine(int rail, Index k)
{
    Rail& top = d_rails[rail];
    const rail_t<T> y = input(rail, k), last = input(rail, k - 1);
    if (top.length == 0) {
        if (y == last && y == input(rail, k - 2) && std::abs(y) >= d_range_end) {
            top.value = y;
            top.length = shortest_top;
            const double nearer = depth(rail, k - shortest_top);
            top.entry = side_depth(nearer, depth(rail, k + 1 - shortest_top - side));
            top.jumped = !(nearer < 0.5);
            if (!(top.entry > 0))
                top.entry = 0;
            if (!d_step_known && !top.jumped && top.entry > 0 &&
                (top.entry > 2 * d_step || d_step == 1))
                measure_step(rail, {std::max<Index>(k - batch, 0), k});
        }
        return false;
    }
    if (last == top.value) {
        top.length += y == top.value;
        return false;
    }
    const bool alarm = leave_top(rail, k);
    top.length = 0;
    return alarm;
}

/// Samples `k` - 1 and `k` are the first two after a flat top.
template <class T>
bool ClippingDetector<T>::leave_top(int rail, Index k)
{
    const Rail& top = d_rails[rail];
    const double first = depth(rail, k - 1), second = depth(rail, k);
    if (!(first > 0))
        return false;
    if (!top.jumped && first < 0.5)
        return count(rail, std::min(top.entry, side_depth(first, second)), k);

    const bool within_edge = std::abs(input(rail, k - 1)) < d_range_end &&
                             std::abs(input(rail, k)) >= d_range_end && second > 0.5;
    if (!within_edge)
        return false;
    if (!d_step_known)
        measure_step(rail, {std::max<Index>(k - batch, 0), k});
    return count(rail, std::min({top.entry, first, second - first}), k);
}

/// The least distance between two different values is the step, or a multiple of it.
template <class T>
void ClippingDetector<T>::measure_step(int rail, Span samples)
{
    std::array<double, batch> values;
    int size = 0;
    for (Index k = samples.first; k < samples.end; ++k)
        if (std::isfinite(input(rail, k)))
            values[size++] = input(rail, k) * d_buffer.inverse;
    std::sort(values.begin(), values.begin() + size);
    for (int i = 1; i < size; ++i)
        if (values[i] > values[i - 1])
            d_step = std::min(d_step, values[i] - values[i - 1]);
}

/// The rms of white noise that would explain the median second difference before `end`.
template <class T>
double ClippingDetector<T>::noise(int rail, Index end) const
{
    std::array<double, batch> bends{};
    int size = 0;
    for (Index k = std::max<Index>(end - batch, 2); k < end; ++k) {
        const double bend =
            (input(rail, k) - 2.0 * input(rail, k - 1) + input(rail, k - 2)) * d_buffer.inverse;
        if (std::isfinite(bend) && bend != 0)
            bends[size++] = std::abs(bend - nearest(bend));
    }
    std::nth_element(bends.begin(), bends.begin() + size / 2, bends.begin() + size);
    constexpr double median_over_rms = 0.6745 * 2.449; // a Gaussian's, times the gain of √6
    return bends[size / 2] / median_over_rms;
}

template <class T>
bool ClippingDetector<T>::count(int rail, double sides, Index k)
{
    Rail& top = d_rails[rail];
    // A parabola that stays within one step for `half` samples on each side of its peak has fallen
    // no further than this, `side` samples later.
    const double half = (top.length - 1) / 2.0;
    if (!(sides > d_step * (square(1 + side / half) + 1)))
        return false;
    const int end = top.value < 0;
    if (std::exchange(top.counted[end], top.value) != top.value)
        top.nats[end] = 0;
    const double since = k - std::exchange(top.counted_at[end], k);
    // One long top is no proof, since the signal may have been cut off for a while.
    const bool noisy = sides < std::min(noise_sigmas * noise(rail, k), deepest_noise);
    const double chance = noisy ? 0.5 : std::max(d_step, finest_step);
    const double rarity = std::min(-top.length * std::log(chance), alarm_nats);
    top.nats[end] =
        std::clamp(top.nats[end] + rarity - std::log(since) - margin_nats, 0.0, 2 * alarm_nats);
    return top.nats[end] > alarm_nats;
}

#define INSTANTIATE(T) template class ClippingDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
