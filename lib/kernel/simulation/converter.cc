// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/converter.h"
#include "kernel/interruption.h"
#include "kernel/quantize.h"
#include "kernel/require.h"
#include <algorithm>
#include <tuple>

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
    within("level_rms", s.level_rms, 0, s.threshold / 2);
    require(s.settling >= 0 && s.settling <= fold_response::most_settling, "settling",
            "from 0 to " + shown(fold_response::most_settling) + " samples", s.settling);
    within("overshoot", s.overshoot, 0, 0.9);
    require(s.anti_alias == 0 || (s.anti_alias >= 0.1 && s.anti_alias <= 0.5), "anti_alias",
            "0, or a fraction of the sample rate from 0.1 to 0.5", s.anti_alias);
    require(s.ac_coupling >= 0 && s.ac_coupling <= 0.01, "ac_coupling",
            "a fraction of the sample rate from 0 to 0.01", s.ac_coupling);
    // A slower circuit could not finish a fold within the longest settling.
    const double slowest = 2 * s.threshold / fold_response::most_settling;
    require(s.slew_rate == 0 || s.slew_rate >= slowest, "slew_rate",
            "0, or at least " + shown(slowest) + " a sample", s.slew_rate);
    if (s.headroom)
        within("headroom", *s.headroom, 0, 100);
}

auto response_settings(const converter_settings& s)
{
    return std::tie(s.settling, s.overshoot, s.anti_alias, s.transient);
}

//! Rounded as fold() rounds it, so that the ideal model gives the folder's samples.
template <class T>
double true_threshold(const converter_settings& s)
{
    return static_cast<rail_t<T>>(s.threshold) * (1 + s.threshold_error);
}

// In thresholds. The filtered signal and its folds must cancel; at this size, rounding leaves 1e-7.
constexpr double most_filtered = 1e9;

// The quantizer leaves room for level errors up to this many times their rms: all but 1 in 16,000.
constexpr double level_margin = 4;

} // namespace

template <class T>
converter<T>::converter(const converter_settings& settings)
    : d_settings(settings), d_random(settings.seed)
{
    check(settings, rail_count<T> == 2);
    restart();
}

template <class T>
void converter<T>::set_settings(const converter_settings& settings)
{
    check(settings, rail_count<T> == 2);
    if (settings.seed != d_settings.seed) {
        d_random.seed(settings.seed);
        d_gaussian.reset();
    }
    if (response_settings(settings) != response_settings(d_settings))
        d_response = nullptr;
    if (settings.ac_coupling == 0)
        d_blocked = {};
    d_settings = settings;
    set_up_circuits();
}

template <class T>
void converter<T>::restart()
{
    forget_folds();
    d_blocked = {};
    set_up_circuits();
}

template <class T>
void converter<T>::forget_folds()
{
    d_circuits = {};
    d_previous.fill(NAN);
    d_filtered.clear();
}

template <class T>
void converter<T>::set_up_circuits()
{
    const converter_settings& s = d_settings;
    for (std::size_t rail = 0; rail < d_levels.size(); ++rail)
        d_levels[rail] =
            fold_levels(true_threshold<T>(s), s.hysteresis, s.level_rms, s.level_seed, rail);
    if (s.settling == 0 && s.anti_alias == 0 && s.slew_rate == 0) {
        if (!d_filtered.empty())
            forget_folds();
        return;
    }
    if (!d_response)
        d_response = std::make_shared<fold_response>(s);
    d_filtered.resize(d_levels.size());
    for (std::size_t rail = 0; rail < d_levels.size(); ++rail)
        d_filtered[rail].configure(d_response, d_levels[rail], s.slew_rate);
}

template <class T>
double converter<T>::quantizer_span() const
{
    const converter_settings& s = d_settings;
    if (s.headroom)
        return true_threshold<T>(s) * (1 + *s.headroom);
    // AC coupling may have centred one end of the range when a fold jumps to the other.
    return (true_threshold<T>(s) + level_margin * s.level_rms) *
           (d_response ? d_response->peak_gain() : 1) * (s.ac_coupling > 0 ? 2 : 1);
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
template <class Fold>
void converter<T>::process_with(const T* in, T* out, std::size_t count, Fold fold)
{
    using R = rail_t<T>;
    constexpr std::size_t width = rail_count<T>;
    const converter_settings s = d_settings;
    const levels<double> quantizer(quantizer_span(), s.bits.value_or(1));
    const auto* input = reinterpret_cast<const R*>(in);
    auto* output = reinterpret_cast<R*>(out);

    for (std::size_t k = 0; k < count * width; k += width) {
        frame x;
        std::copy_n(input + k, width, x.begin());
        const frame folded = fold(x);
        for (std::size_t rail = 0; rail < width; ++rail) {
            double y = folded[rail];
            if (s.noise_rms > 0)
                y += s.noise_rms * d_gaussian(d_random);
            if (s.bits)
                y = quantizer.nearest(y);
            output[k + rail] = static_cast<R>(y * (rail == 1 ? 1 + s.iq_gain : 1) + s.offset);
        }
    }
}

template <class T>
void converter<T>::process(const T* in, T* out, std::size_t count)
{
    constexpr std::size_t width = rail_count<T>;
    const converter_settings s = d_settings;
    const double threshold = true_threshold<T>(s);
    const double lean = std::sin(s.iq_phase), upright = std::cos(s.iq_phase);
    const double charging = -std::expm1(-2 * M_PI * s.ac_coupling);

    const auto leaning = [&](frame x) {
        if (s.iq_phase != 0)
            x.back() = upright * x.back() + lean * x.front();
        return x;
    };
    const auto folded = [&](frame x) {
        for (std::size_t rail = 0; rail < width; ++rail)
            x[rail] = d_circuits[rail].fold(x[rail], threshold, s.hysteresis, s.transient);
        return x;
    };
    const auto coupled = [&](double y, std::size_t rail) {
        double& blocked = d_blocked[rail];
        y -= blocked;
        if (!std::isnan(y))
            blocked += charging * y;
        // In silence it would decay into the denormal numbers, which are slow.
        blocked = std::abs(blocked) < 1e-200 ? 0 : blocked;
        return y;
    };
    const auto push = [&](frame x) {
        x = leaning(x);
        for (std::size_t rail = 0; rail < width; ++rail)
            d_filtered[rail].push(std::abs(x[rail]) <= most_filtered * threshold ? x[rail] : NAN);
    };

    if (!d_filtered.empty()) {
        for (; count > 0 && waiting() > 0; --count) {
            frame x;
            std::copy_n(reinterpret_cast<const rail_t<T>*>(in++), width, x.begin());
            push(x);
            *out++ = 0;
        }
        process_with(in, out, count, [&](frame x) {
            push(x);
            const double late = s.jitter > 0 ? s.jitter * d_gaussian(d_random) : 0;
            for (std::size_t rail = 0; rail < width; ++rail)
                x[rail] = coupled(d_filtered[rail].output(late), rail);
            return x;
        });
    } else if (s.level_rms > 0 || s.ac_coupling > 0) {
        process_with(in, out, count, [&](frame x) {
            x = leaning(with_jitter(x));
            frame y = folded(x);
            for (std::size_t rail = 0; rail < width; ++rail)
                y[rail] = coupled(y[rail] - d_levels[rail].error_in(x[rail], y[rail]), rail);
            return y;
        });
    } else {
        process_with(in, out, count, [&](frame x) { return folded(leaning(with_jitter(x))); });
    }
}

template <class T>
void converter<T>::process_record(const T* in, T* out, std::size_t count)
{
    const std::size_t late = count > 0 ? delay() : 0;
    // The record goes on as it begins: turned about its last sample.
    std::vector<T> tail(late);
    for (std::size_t k = 1; k <= late; ++k)
        tail[k - 1] = rail_t<T>(2) * in[count - 1] - in[count - 1 - std::min(k, count - 1)];
    constexpr std::size_t piece = 1 << 14;
    for (std::size_t done = 0; done < count; done += piece) {
        Interruption::check();
        process(in + done, out + done, std::min(piece, count - done));
    }
    if (late == 0)
        return;
    process(tail.data(), tail.data(), late);
    const std::size_t from_tail = std::min(late, count);
    std::copy(tail.end() - from_tail, tail.end(), std::copy(out + from_tail, out + count, out));
}

template class converter<float>;
template class converter<double>;
template class converter<std::complex<float>>;
template class converter<std::complex<double>>;

} // namespace gr::unlimited::kernel
