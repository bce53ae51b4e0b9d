// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/converter.h"
#include "kernel/fold.h"
#include "kernel/quantize.h"
#include "kernel/require.h"
#include <algorithm>

namespace gr::unlimited::kernel
{
namespace
{

void check(const converter_settings& s, bool complex)
{
    checked_threshold(s.threshold);
    if (s.bits)
        checked_bits(*s.bits);
    within("noise_rms", s.noise_rms, 0, 1e30);
    within("hysteresis", s.hysteresis, 0, s.threshold / 2);
    within("transient", s.transient, 0, 1);
    within("threshold_error", s.threshold_error, -0.5, 0.5);
    within("offset", s.offset, -1e30, 1e30);
    within("jitter", s.jitter, 0, 0.5);
    for (auto [name, value] : {std::pair{"iq_gain", s.iq_gain}, {"iq_phase", s.iq_phase}}) {
        require(complex || value == 0, name, "0 for a real signal", value);
        within(name, value, -0.5, 0.5);
    }
}

/*!
 * How much of the latest folds is still to come, in steps. Each fold is a linear ramp that lasts
 * while the input travels `reach`, and the input has gone `past` beyond the last of them. Both
 * are in steps, so the fold before that lies past + 1 behind, and so on.
 */
double unfinished(double folds, double past, double reach)
{
    const double under_way = std::clamp(std::ceil(reach - past), 0.0, folds);
    return under_way == 0 ? 0 : under_way * (1 - (past + (under_way - 1) / 2) / reach);
}

} // namespace

double folding_circuit::fold(double x, double threshold, double hysteresis, double transient)
{
    const double step = 2 * threshold - hysteresis;
    double y = fold_sample(x, step / 2);
    if ((hysteresis == 0 && transient == 0) || std::isnan(y)) {
        d_running = d_running && std::isnan(y);
        return y;
    }

    // Hysteresis leaves room for two fold counts near ±threshold: keep the nearer to the last.
    double folds = nearest_integer((x - y) / step);
    if (folds > d_folds && y + step < threshold) {
        folds -= 1;
        y += step;
    } else if (folds < d_folds && y - step >= -threshold) {
        folds += 1;
        y -= step;
    }

    if (d_running && folds != d_folds) {
        const double direction = folds > d_folds ? 1 : -1;
        const double past = (direction * y - threshold) / step + 1;
        const double reach = transient * std::abs(x - d_input) / step;
        y += direction * step * unfinished(std::abs(folds - d_folds), std::max(past, 0.0), reach);
    }
    d_folds = folds;
    d_input = x;
    d_running = true;
    return y;
}

template <class T>
converter<T>::converter(const converter_settings& settings)
    : d_settings(settings), d_random(settings.seed)
{
    check(settings, rail_count<T> == 2);
    d_previous.fill(NAN);
}

template <class T>
void converter<T>::set_settings(const converter_settings& settings)
{
    check(settings, rail_count<T> == 2);
    if (settings.seed != d_settings.seed) {
        d_random.seed(settings.seed);
        d_gaussian.reset();
    }
    d_settings = settings;
}

//! To first order: the timing error, which both rails share, times the slope since the last sample.
template <class T>
typename converter<T>::frame converter<T>::with_jitter(const frame& x)
{
    frame late = x;
    if (d_settings.jitter > 0) {
        const double error = d_settings.jitter * d_gaussian(d_random);
        for (std::size_t rail = 0; rail < x.size(); ++rail)
            if (std::isfinite(d_previous[rail]))
                late[rail] += error * (x[rail] - d_previous[rail]);
    }
    d_previous = x;
    return late;
}

template <class T>
void converter<T>::process(const T* in, T* out, std::size_t count)
{
    using R = rail_t<T>;
    constexpr std::size_t width = rail_count<T>;
    const converter_settings s = d_settings;
    // Rounded as fold() rounds it, so that the ideal model gives the folder's samples.
    const double threshold = static_cast<R>(s.threshold) * (1 + s.threshold_error);
    const auto quantizer =
        s.bits ? std::optional(levels<double>(threshold, *s.bits)) : std::nullopt;
    const double lean = std::sin(s.iq_phase), upright = std::cos(s.iq_phase);
    const auto* input = reinterpret_cast<const R*>(in);
    auto* output = reinterpret_cast<R*>(out);

    for (std::size_t k = 0; k < count * width; k += width) {
        frame x;
        std::copy_n(input + k, width, x.begin());
        x = with_jitter(x);
        if (s.iq_phase != 0)
            x.back() = upright * x.back() + lean * x.front();
        for (std::size_t rail = 0; rail < width; ++rail) {
            double y = d_circuits[rail].fold(x[rail], threshold, s.hysteresis, s.transient);
            if (s.noise_rms > 0)
                y += s.noise_rms * d_gaussian(d_random);
            if (quantizer)
                y = quantizer->nearest(y);
            output[k + rail] = static_cast<R>(y * (rail == 1 ? 1 + s.iq_gain : 1) + s.offset);
        }
    }
}

template class converter<float>;
template class converter<double>;
template class converter<std::complex<float>>;
template class converter<std::complex<double>>;

} // namespace gr::unlimited::kernel
