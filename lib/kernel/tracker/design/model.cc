// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/model.h"

#include "kernel/numeric/vectors.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Levinson's step-up from reflection coefficients.
template <class S>
Filter step_up(const Complex* reflections, int count)
{
    std::array<S, max_order + 1> taps{1};
    for (int m = 1; m <= count; ++m) {
        const S k = narrow<S>(reflections[m - 1]);
        for (int i = 0; 2 * i <= m; ++i) {
            const S low = taps[i], high = taps[m - i];
            taps[i] = low + times(k, conjugate(high));
            taps[m - i] = high + times(k, conjugate(low));
        }
    }
    Filter filter;
    std::copy(taps.begin(), taps.end(), filter.begin());
    return filter;
}

Filter step_up(const Autoregression& fit, int count)
{
    const Complex* k = fit.reflections.data();
    count = std::clamp(count, 0, fit.count);
    return std::all_of(k, k + count, [](Complex c) { return c.imag() == 0; })
               ? step_up<double>(k, count)
               : step_up<Complex>(k, count);
}

Filter differenced(Filter filter, int zeros)
{
    for (int pass = 0; pass < zeros; ++pass)
        for (int i = max_order; i > 0; --i)
            filter[i] -= filter[i - 1];
    return filter;
}

} // namespace

Filter Autoregression::filter(int reach) const
{
    return differenced(step_up(*this, reach - zeros), std::min(zeros, reach));
}

double Autoregression::rms(int reach) const
{
    double left = variance;
    for (int m = 0; m < std::min(reach - zeros, count); ++m)
        left *= std::max(1 - square(reflections[m]), 1e-15);
    return std::sqrt(left);
}

Model::Model(const Autoregression& fit, int order)
    : fit(fit), order(order), expected(fit.rms(order))
{
    const Filter whitening = step_up(fit, order - fit.zeros);
    const Filter filter = differenced(whitening, fit.zeros);
    for (int lag = 0; lag <= order; ++lag)
        whitener[lag] = whitening[lag].real();
    double spike = 0, step = 0;
    Complex sum = 0;
    for (int lag = 0; lag <= order; ++lag) {
        sum += filter[lag];
        spike += square(filter[lag]);
        step += square(sum);
    }
    noise_gain = std::sqrt(spike);
    half_distance = std::sqrt(std::min(spike, step)) / 2;
    for (int lag = 1; lag <= order; ++lag) {
        recent[max_order - lag] = -filter[lag];
        recent_real[max_order - lag] = real[lag] = -filter[lag].real();
        imag[lag] = -filter[lag].imag();
    }
}

double Model::max_sigma() const
{
    // A Gaussian error of 0.24 holds as much entropy as a fold step, and the search gives out
    // sooner (bench/rates.py).
    constexpr double search_limit = 0.19;
    // At 4.5 sigmas a wrong count fits better than the right one in 1 sample of 150,000.
    constexpr double distance_sigmas = 4.5;
    // Errors well above the model's own count against it, since periodic input has wrong paths that
    // repeat their luck. A single path follows errors up to the second figure.
    constexpr double above_own = 1.4, single_path_limit = 0.11;
    return std::min({search_limit, half_distance / distance_sigmas,
                     std::max(single_path_limit, above_own * std::max(expected, floor))});
}

Model Model::resized(int wanted) const
{
    Model model(fit, wanted);
    model.shortcut = shortcut;
    model.floor = floor * model.expected / expected;
    return model;
}

Filter Model::filter() const
{
    Filter filter{1};
    for (int lag = 1; lag <= order; ++lag)
        filter[lag] = -recent[max_order - lag];
    return filter;
}

double Model::predict(const double* next) const
{
    return dot(&recent_real[max_order - order], next - order, order);
}

Complex Model::predict(const Complex* next) const
{
    return dot(&recent[max_order - order], next - order, order);
}

void Model::errors(const double* from, const double* to, double* errors) const
{
    prediction_errors(&recent_real[max_order - order], order, from, int(to - from), errors);
}

void Model::errors(const Complex* from, const Complex* to, Complex* errors) const
{
    prediction_errors(&recent[max_order - order], order, from, int(to - from), errors);
}

template <class S>
double Model::power(const S* from, const S* to) const
{
    constexpr std::ptrdiff_t batch = 96;
    Scratch<S, batch> found;
    double sum = 0;
    for (const S* x = from; x < to; x += batch) {
        const auto count = static_cast<int>(std::min(batch, to - x));
        errors(x, x + count, found.data());
        sum += count * mean_square(found.data(), count);
    }
    return sum / (to - from);
}

template double Model::power(const double*, const double*) const;
template double Model::power(const Complex*, const Complex*) const;

Complex response(const Filter& filter, int order, double frequency)
{
    const Complex delay = std::polar(1.0, -2 * pi * frequency);
    Complex sum = 0;
    for (int lag = order; lag >= 0; --lag)
        sum = times(sum, delay) + filter[lag];
    return sum;
}

Filter binomial_filter(int order) { return differenced(Filter{1}, order); }

} // namespace gr::unlimited::kernel::tracker
