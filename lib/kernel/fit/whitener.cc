// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/whitener.h"

#include "kernel/fit/algebra.h"
#include "kernel/tracker/design/spectrum.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// In fold steps a sample. No chain's folds can be told apart on a steeper signal.
constexpr double steepest = 0.4;

/// The filter is designed for a signal this much larger than the steepest tone at the band's edge,
/// because slower tones can be larger.
constexpr double headroom = 4;

std::vector<double> whitening_taps(const tracker::Autoregression& fit, int order)
{
    const tracker::Model model(fit, order);
    return {model.whitener.begin(), model.whitener.begin() + order};
}

} // namespace

Whitener::Whitener(const FoldShape& shape, double top, double amplitude, double noise, int order)
    : top(top), leakage(0)
{
    const tracker::Band band{0, top, false};
    const double signal = std::min(amplitude, headroom * steepest / (2 * pi * top));
    const auto fit = tracker::Spectrum{band, signal, noise, true}.fit(1, order);
    taps = whitening_taps(fit, order);
    for (int reach = 1; reach < order; ++reach) {
        early_taps.push_back(whitening_taps(fit, reach));
        for (double& tap : early_taps.back())
            tap *= fit.rms(order) / fit.rms(reach);
    }
    pulse = Pulse(shape, taps);
    modes = mode_pulses(shape, taps);
    noise_gain = tracker::Model(fit, order).noise_gain;

    constexpr int tones = 64;
    for (int i = 1; i <= tones; ++i) {
        const double frequency = top * i / tones;
        const double peak = std::min(amplitude, steepest / (2 * pi * frequency));
        leakage = std::max(leakage, gain(frequency) * peak / std::sqrt(2));
    }
}

double Whitener::gain(double frequency) const
{
    tracker::Filter filter{};
    std::copy(taps.begin(), taps.end(), filter.begin());
    return std::abs(tracker::response(filter, memory(), frequency) * 2.0 *
                    std::sin(pi * frequency));
}

double Whitener::early(const double* difference, int known) const
{
    double sum = 0;
    for (int lag = 0; lag <= known; ++lag)
        sum += early_taps[known][lag] * difference[-lag];
    return sum;
}

void Whitener::apply(const double* differences, const Span& span, double* errors) const
{
    int k = span.begin;
    if (span.fresh)
        for (; k < std::min(span.end, span.begin + memory()); ++k)
            errors[k] = early(differences + k, k - span.begin);
    convolve(taps, differences + k, errors + k, span.end - k);
}

double Whitener::fold_power() const
{
    std::vector<double> values(pulse.length() + judged);
    double least = HUGE_VAL;
    for (double time : {0.0, 0.25, 0.5, 0.75}) {
        pulse.at(time, values.data());
        double most = 0;
        for (int i = 0; i < pulse.length(); ++i)
            most = std::max(most, dot(&values[i], &values[i], judged) / judged);
        least = std::min(least, most);
    }
    return least;
}

} // namespace gr::unlimited::kernel::fit
