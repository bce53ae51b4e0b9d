// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/step_error.h"

namespace gr::unlimited::kernel::tracker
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
/// Nor does noise, beyond three sigmas on each side.
constexpr double noise_range = 6;

/// Errors of a quarter step rms come from wrong counts, and would drown the rest.
constexpr double wrong_counts_power = 1.0 / 16;
/// A predictor that has learned from wrong counts gets their errors down to a tenth.
constexpr double wrong_learned_power = 0.01;

/// By this many standard errors the step error must pass what is tolerated.
constexpr double significant = 4;

// What mimics a step error. Noise that tips a sample over the threshold does so by its variance
// over a uniform one's (1/12), or for a signal that hovers there, by the gap between the means of
// its two halves, 2 √(2/π) sigmas. So does the quantizer's step that comes with each fold of a slow
// signal, which is 2 half steps and a margin. If the bits are not known, it also makes 1/step
// unexplained steps between folds, which give it up to the size of a 2-bit step.
constexpr double tipping = 12, hovering = 1.6, known_step = 2.5, unknown_step = 1.5;
constexpr double largest_unknown_step = 0.3;

/// The sums remember about 16 stretches.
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
std::optional<Loss> ThresholdDetector<S>::check(const Checkpoint<S>& at)
{
    if (at.latest)
        include(*at.latest, at.model);
    if (at.locked && off())
        return Loss{Reason::threshold, at.next - converter_fault_reach, at.next, at.next};
    return std::nullopt;
}

template <class S>
void ThresholdDetector<S>::include(const Residuals<S>& latest, const Model& model)
{
    const S *x = latest.samples.data(), *counts = latest.counts.data();
    const int size = latest.size;
    const double folds = range<S>(size, [&](int i) { return counts[i]; });
    if (folds == 0 ||
        latest.power > (d_problem.policy.trusts_band ? wrong_counts_power : wrong_learned_power))
        return;
    for (double* sum : {&d_overlap, &d_counts, &d_errors, &d_samples, &d_hovering, &d_stretches,
                        &d_too_wide, &d_moments[0], &d_moments[1], &d_moments[2]})
        *sum *= fading;
    const int judged = size - model.order, values = rail_count<S> * judged;
    Scratch<S, Residuals<S>::most> count_errors;
    model.errors(counts + model.order, counts + size, count_errors.data());
    const double *c = as_rails(count_errors.data()), *e = as_rails(&latest.errors[model.order]);
    const double scale = 1 / square(model.noise_gain), of_counts = scale * dot(c, c, values);
    d_overlap += scale * dot(e, c, values);
    d_errors += scale * values * latest.power;
    d_counts += of_counts;
    for (int i = 0; i < values; ++i) {
        const double weight = square(scale * c[i]);
        d_moments[0] += weight * e[i] * e[i];
        d_moments[1] += weight * e[i] * c[i];
        d_moments[2] += weight * c[i] * c[i];
    }
    d_hovering += folds == 1 ? of_counts : 0;
    d_samples += values;
    d_stretches += 1;
    d_too_wide += range<S>(size, [&](int i) { return x[i] - counts[i]; }) >
                  widest + noise_range * d_problem.noise.gaussian;
}

template <class S>
bool ThresholdDetector<S>::off() const
{
    if (d_too_wide > 1.5 && d_too_wide > d_stretches / 2)
        return true;
    if (d_counts < least_folds)
        return false;
    const double slope = d_overlap / d_counts, error = std::abs(slope);
    const double unexplained = std::max(d_errors - error * error * d_counts, 0.0);
    // A real signal folds where it is loudest, and so roughest.
    const double at_folds = d_moments[0] - 2 * slope * d_moments[1] + slope * slope * d_moments[2];
    const double noise = std::sqrt(
        std::max(unexplained / d_samples, d_problem.policy.trusts_band ? 0 : at_folds / d_counts));

    // Where the spectrum is learned, the signal may have had coarser steps than the converter.
    const double rounding =
        std::max(known_step * d_problem.noise.uniform,
                 d_problem.noise_known && d_problem.policy.trusts_band
                     ? 0
                     : std::min(unknown_step * unexplained / d_counts, largest_unknown_step));
    const double mimicked =
        tipping * noise * noise + (hovering * noise + rounding) * d_hovering / d_counts;
    return error > tolerance + mimicked + significant * noise / std::sqrt(d_counts) &&
           error * d_problem.amplitude > harmful;
}

template class ThresholdDetector<double>;
template class ThresholdDetector<Complex>;

} // namespace gr::unlimited::kernel::tracker
