// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/droop.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Windows grow from the first size to the second, which the buffer always holds.
constexpr Index shortest_window = 1024, longest_window = 4096;
/// After so many samples without droop, one window in so many samples is tested.
constexpr Index sparse = 1 << 16;

/// With fewer degrees of freedom, the scatter is too uncertain to judge by.
constexpr double least_freedom = 7;
/// The pooled sums remember about eight windows.
constexpr double fading = 7.0 / 8;

/// Standard errors that chance does not reach, and the least rms droop that matters: 1% of λ.
constexpr double significant = 6, harmless = 0.005;

/// An ideal converter's samples span one fold step, and its noise four sigmas on each side.
constexpr double noise_range = 8;

} // namespace

template <class T>
std::optional<Loss> DroopDetector<T>::check(const Checkpoint<Wide<T>>& at)
{
    if (at.decided >= std::max(d_due, shortest_window)) {
        const Index from = std::max<Index>(at.decided - longest_window, d_tested);
        bool drooped = false;
        for (int r = 0; r < rail_count<T>; ++r)
            drooped = drooped || droops(r, from, at.decided);
        d_clean_windows = drooped ? 0 : std::min(d_clean_windows + 1, forgotten_after);
        d_tested = at.decided;
        d_due =
            d_tested + (found() || d_tested < sparse ? std::min(d_tested, longest_window) : sparse);
    }
    if (at.locked && found())
        return Loss{Reason::uncalibrated, at.next - converter_fault_reach, at.next, at.next};
    return std::nullopt;
}

template <class T>
void DroopDetector<T>::Regression::eliminate(int column)
{
    for (int i = column + 1; i < columns; ++i)
        for (int j = i; j < columns; ++j)
            products[i][j] -=
                products[column][i] * products[column][j] / (products[column][column] + 1e-9);
    --freedom;
}

template <class T>
double DroopDetector<T>::folded(int rail, Index k) const
{
    const Wide<T> y = d_buffer.value(k) - d_buffer.count(k);
    return as_rails(&y)[rail];
}

template <class T>
typename DroopDetector<T>::Regression DroopDetector<T>::folds(int rail, Index from, Index to) const
{
    Regression found;
    double running = 0;
    for (Index k = from + 1; k < to; running += folded(rail, k++)) {
        const double step = double(d_buffer.counts_at(k)[rail]) - d_buffer.counts_at(k - 1)[rail];
        if (std::abs(step) != 1)
            continue;
        // A fold falls anywhere between two samples, so it is weighted by that and by the noise.
        const double before = folded(rail, k - 1), after = folded(rail, k);
        const double rise = after - before + step;
        const double weight =
            1 / (square(rise) / 12 + square(d_problem.noise.rms()) + square(harmless));
        const double row[] = {1, double(k - from), step, rise, running, (before + after) / 2};
        for (int i = 0; i < columns; ++i)
            for (int j = i; j < columns; ++j)
                found.products[i][j] += weight * row[i] * row[j];
        found.weight += weight;
        ++found.freedom;
    }
    return found;
}

/// Of the samples that were not replaced, with `alpha` Σy added and a ramp of `drift` taken off.
template <class T>
double DroopDetector<T>::range(int rail, Index from, Index to, double alpha, double drift) const
{
    double low = INFINITY, high = -INFINITY, correction = 0;
    for (Index k = from + 1; k < to; ++k) {
        const double y = folded(rail, k);
        if (!(d_buffer.mark_at(k) & patched)) {
            low = std::min(low, y + correction);
            high = std::max(high, y + correction);
        }
        correction += alpha * y - drift;
    }
    return high - low;
}

/// The range of the same samples, as they came.
template <class T>
double DroopDetector<T>::range(int rail, Index from, Index to) const
{
    rail_t<T> low = INFINITY, high = -INFINITY;
    for (Index k = from + 1; k < to; ++k)
        for (const Index end = k + first_patched(&d_buffer.mark_at(k), 0, to - k); k < end; ++k) {
            const rail_t<T> y = as_rails(d_buffer.input_at(k))[rail];
            low = std::min(low, y);
            high = std::max(high, y);
        }
    return (double(high) - low) * d_buffer.inverse;
}

template <class T>
bool DroopDetector<T>::droops(int rail, Index from, Index to)
{
    const double width = range(rail, from, to);
    if (!(width > 1 + harmless + noise_range * d_problem.noise.gaussian))
        return false;
    Regression window = folds(rail, from, to);
    window.eliminate(constant);
    window.eliminate(time);
    if (window.freedom < 1)
        return false;

    Regression& pooled = d_pooled[rail];
    for (int i = direction; i < columns; ++i)
        for (int j = i; j < columns; ++j)
            pooled.products[i][j] = fading * pooled.products[i][j] + window.products[i][j];
    pooled.freedom = fading * pooled.freedom + window.freedom;
    pooled.weight = fading * pooled.weight + window.weight;

    Regression all = pooled;
    for (int column : {direction, slope, sum})
        all.eliminate(column);
    const double alpha = -all.products[sum][level] / all.products[sum][sum];
    const double explained = square(alpha) * all.products[sum][sum];
    const double droop = std::sqrt(explained / all.weight);
    if (!(alpha > 0 && droop > harmless && all.freedom >= least_freedom &&
          explained > square(significant) * all.products[level][level] / all.freedom))
        return false;

    const auto& ramp = window.products[time];
    const double drift = (ramp[level] + alpha * ramp[sum]) / ramp[time];
    return range(rail, from, to, alpha, drift) < width - droop;
}

#define INSTANTIATE(T) template class DroopDetector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
