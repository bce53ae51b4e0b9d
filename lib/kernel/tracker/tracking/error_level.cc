// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/error_level.h"

#include "kernel/tracker/design/forecast.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Single precision resolves the fast path's errors no finer.
constexpr double least_sigma = 1e-5;

/// A measured power is raised by two standard errors of 192 samples' mean square.
constexpr double caution = 1.2;

// Weights of one new squared error. Near the limit a lost path's errors are little larger, and must
// not become the norm.
constexpr double usual_rate = 1.0 / 256;
constexpr double near_limit = 0.1, near_limit_rate = 1.0 / 1024;
/// An error counts as no more than four sigmas.
constexpr double largest_counted = 16;

// Weights of one measurement. Twice the power is five standard errors, so it is growth.
constexpr int averaged_measurements = 16;
constexpr double growth = 2, growth_rate = 0.75, peak_decay = 0.95;

/// The worst error of a loss that no single sample caused.
constexpr double least_worst_sigmas = 5;

} // namespace

void ErrorLevel::start(double sigma, Index at)
{
    d_measurements = 0;
    d_peak_difference = 0;
    d_observed = at;
    set_power(sigma * sigma);
}

void ErrorLevel::set_power(double power)
{
    const double most = d_model.max_sigma();
    d_most_power = square(most);
    d_floor = std::max(
        {d_policy.error_floor(std::min(d_model.floor, most)), d_tails.floor(), least_sigma});
    move_to(power);
}

void ErrorLevel::move_to(double power)
{
    d_power = std::min(power, d_most_power);
    d_sigma = std::max(std::sqrt(d_power), d_floor);
}

void ErrorLevel::restart(double power)
{
    d_measurements = 1;
    set_power(caution * power);
}

void ErrorLevel::observe(double power, Index k)
{
    if (k < d_observed)
        return;
    d_observed = k + 1;
    const double rate = d_sigma > near_limit ? near_limit_rate : usual_rate;
    move_to(d_power + rate * (std::min(power, largest_counted * d_sigma * d_sigma) - d_power));
}

template <class S>
bool ErrorLevel::measure(const Residuals<S>& latest, Index end, bool unobserved, bool outliers)
{
    if (d_model.binomial) {
        d_peak_difference *= peak_decay;
        for (int i = latest.history; i < latest.size; ++i)
            d_peak_difference = std::max(
                d_peak_difference, largest(difference(&latest.samples[i], d_model.fit.zeros)));
    }
    d_tails.update(end);
    const double power = latest.power;
    if (!unobserved) {
        set_power(d_power);
        return true;
    }
    const bool growing = power > growth * d_power;
    // An outlier may have set the level, and the gate that it widened lets others in.
    const bool falling =
        outliers && growth * std::max(growth * power, square(d_model.floor)) < d_power;
    d_measurements = std::min(d_measurements + 1, averaged_measurements - 1);
    set_power(d_power +
              (growing || falling ? growth_rate : 1.0 / (d_measurements + 1)) * (power - d_power));
    return !falling && (!growing || power < d_sigma * d_sigma / growth);
}

template bool ErrorLevel::measure(const Residuals<double>&, Index, bool, bool);
template bool ErrorLevel::measure(const Residuals<Complex>&, Index, bool, bool);

void ErrorLevel::note_loss(double worst, Index at)
{
    d_tails.note_loss(at, std::max(worst, least_worst_sigmas * d_sigma),
                      std::max(std::sqrt(d_power), d_model.floor), d_sigma);
}

double ErrorLevel::peak_power() const
{
    return d_model.binomial ? square(d_peak_difference) : crest * crest * d_power;
}

} // namespace gr::unlimited::kernel::tracker
