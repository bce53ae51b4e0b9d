// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/monitors/threshold.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Any converter may be this far off. It acts as a gain error and a little noise.
constexpr double tolerance = 0.025;

/// The error at full amplitude, in fold steps, from which the output counts as wrong.
constexpr double harmful = 0.4;

/// A single jump in the signal must not pass for a step error.
constexpr double least_folds = 3;

/// Overshoot does not spread a converter's output over more fold steps than this.
constexpr double widest = 1.3;

constexpr double fading = 15.0 / 16;

/// The widest rail's range.
template <class S, class Value>
double range(int size, Value value)
{
    double most = 0;
    for (int r = 0; r < rail_count<S>; ++r) {
        double low = INFINITY, high = -INFINITY;
        for (int i = 0; i < size; ++i) {
            const S v = value(i);
            low = std::min(low, as_rails(&v)[r]);
            high = std::max(high, as_rails(&v)[r]);
        }
        most = std::max(most, high - low);
    }
    return most;
}

} // namespace

template <class S>
void ThresholdDetector::include(const S* x, const S* counts, int size, const Model& model)
{
    const double folds = range<S>(size, [&](int i) { return counts[i]; });
    // Errors that large come from wrong counts, and would drown the rest.
    if (folds == 0 || model.power(x + model.order, x + size) > 1.0 / 16)
        return;
    for (double* sum :
         {&d_overlap, &d_counts, &d_errors, &d_samples, &d_hovering, &d_stretches, &d_too_wide})
        *sum *= fading;
    const double scale = 1 / square(model.noise_gain);
    for (int i = model.order; i < size; ++i) {
        const S error = x[i] - model.predict(x + i);
        const S count_error = counts[i] - model.predict(counts + i);
        d_overlap += scale * std::real(times(error, conjugate(count_error)));
        d_errors += scale * square(error);
        d_counts += scale * square(count_error);
        d_hovering += folds == 1 ? scale * square(count_error) : 0;
        d_samples += rail_count<S>;
    }
    d_stretches += 1;
    d_too_wide += range<S>(size, [&](int i) { return x[i] - counts[i]; }) >
                  widest + 6 * d_problem->noise.gaussian;
}

bool ThresholdDetector::off() const
{
    if (d_too_wide > 1.5 && d_too_wide > d_stretches / 2)
        return true;
    if (d_counts < least_folds)
        return false;
    const double error = std::abs(d_overlap) / d_counts;
    const double unexplained = std::max(d_errors - error * error * d_counts, 0.0);
    const double noise = std::sqrt(unexplained / d_samples);

    // Noise that tips a sample over the threshold mimics a step error: by its variance over a
    // uniform one's, or for a signal that hovers there, by the gap between its two halves' means.
    // So does the quantizer's step that comes with each fold of a slow signal; it also makes 1/step
    // unexplained steps between folds.
    const double rounding = d_problem->noise_known ? 2.5 * d_problem->noise.uniform
                                                   : std::min(1.5 * unexplained / d_counts, 0.3);
    const double mimicked = 12 * noise * noise + (1.6 * noise + rounding) * d_hovering / d_counts;
    return error > tolerance + mimicked + 4 * noise / std::sqrt(d_counts) &&
           error * d_problem->amplitude > harmful;
}

template void ThresholdDetector::include(const double*, const double*, int, const Model&);
template void ThresholdDetector::include(const Complex*, const Complex*, int, const Model&);

} // namespace gr::unlimited::kernel::unfold
