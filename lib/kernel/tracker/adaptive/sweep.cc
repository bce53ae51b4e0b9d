// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/adaptive/sweep.h"

#include "kernel/interruption.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A step is decided for good after at least two such blocks. A ramp shows in two.
constexpr Index block = 192, depth = 3 * block;

/// So near to a whole number of folds, a signal's own slope seldom stays for two blocks.
constexpr float ramp_room = 0.2f;

} // namespace

template <int Rails>
Sweep<Rails>::Sweep(Index size, Drift drift)
    : d_drift(drift), d_beam(depth, drift), d_decided(size + depth), d_traced(depth),
      d_lesson(2 * block)
{
}

template <int Rails>
void Sweep<Rails>::start(Step<Rails> folded, const Step<Rails>* known, Index count)
{
    d_taken = 0;
    d_doubted = count == 0;
    teach(std::isnan(folded.rail[0]) ? Step<Rails>{} : folded, known, count);
}

template <int Rails>
void Sweep<Rails>::teach(Step<Rails> folded, const Step<Rails>* known, Index count)
{
    // The level is the mean of the known samples, or with none the middle of the range.
    Step<Rails> height = count ? Step<Rails>{} : folded;
    for (Index i = 0; i < count; ++i)
        height = height - known[i].scaled(float(count - i) / (count + 1));
    d_beam.start(folded, height);
    for (Index i = 0; i < count; ++i)
        d_beam.learn(known[i]);
    d_taught_at = d_taken;
}

template <int Rails>
void Sweep<Rails>::take(Step<Rails> folded)
{
    d_beam.take(folded);
    if (++d_taken % block != 0)
        return;
    Interruption::check();
    settle(depth);
    if (d_drift == Drift::none && d_taken - d_taught_at >= 2 * block && !std::isnan(folded.rail[0]))
        leave_ramp(folded);
}

template <int Rails>
void Sweep<Rails>::settle(Index count)
{
    count = std::min({count, depth, d_taken - d_taught_at});
    d_beam.trace(count, d_traced.data());
    for (Index i = 0; i < count; ++i)
        d_decided[(d_taken - count + i) % d_decided.size()] = d_traced[i];
}

template <int Rails>
void Sweep<Rails>::leave_ramp(Step<Rails> folded)
{
    const Index first = d_taken - 2 * block;
    // Weighting the steps by a parabola gives the least-squares slope. The blocks overlap.
    constexpr int slope_count = 5;
    std::array<Step<Rails>, slope_count> slopes{};
    for (int s = 0; s < slope_count; ++s)
        for (Index i = 0; i < block; ++i) {
            const float place = (i + 0.5f) / block, weight = 6 * place * (1 - place) / block;
            slopes[s] =
                slopes[s] + (*this)[first + s * block / (slope_count - 1) + i].step.scaled(weight);
        }
    d_doubted &= !(slopes.front().plain() && slopes.back().plain());
    for (Index step = first; step < d_taken; ++step)
        d_doubted |= (*this)[step].margin < sure_nats;
    const auto ramp = Step<Rails>::by_rail([&](int r) {
        const float folds = whole(slopes[0].rail[r]);
        const auto near = [&](Step<Rails> slope) {
            return std::abs(slope.rail[r] - folds) < ramp_room;
        };
        return std::all_of(slopes.begin(), slopes.end(), near) ? folds : 0;
    });
    if (!d_doubted || ramp.plain())
        return;
    for (Index i = 0; i < 2 * block; ++i) {
        Decided<Rails>& decided = d_decided[(first + i) % d_decided.size()];
        d_lesson[i] = decided.step = decided.step - ramp;
        if (i == 0)
            decided.margin = 0;
    }
    teach(folded, d_lesson.data(), 2 * block);
}

template class Sweep<1>;
template class Sweep<2>;

} // namespace gr::unlimited::kernel::tracker
