// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/signal_generator.h"
#include "kernel/numeric/rails.h"
#include "kernel/require.h"
#include <cmath>

namespace gr::unlimited::kernel
{

template <class T>
signal_generator<T>::signal_generator(const folding_source_settings& s,
                                      const signal_generator* earlier)
    : d_amplitude(within("amplitude", s.amplitude, 0, 1e30))
{
    constexpr bool real = rail_count<T> == 1;
    require(s.samp_rate > 0 && std::isfinite(s.samp_rate), "samp_rate", "positive and finite",
            s.samp_rate);
    const double nyquist = s.samp_rate / 2;
    const double lowest = real || !s.min_freq ? 0 : -nyquist;
    require(s.max_freq > lowest && s.max_freq <= nyquist, "max_freq",
            "above " + shown(lowest) + " and at most samp_rate/2 = " + shown(nyquist), s.max_freq);
    if (s.min_freq)
        require(*s.min_freq >= lowest && *s.min_freq < s.max_freq, "min_freq",
                "at least " + shown(lowest) + " and below max_freq = " + shown(s.max_freq),
                *s.min_freq);

    // A real signal above 0 Hz is the real part of a complex one in that band.
    const bool low_pass = real && s.min_freq.value_or(0) == 0;
    const double min_freq = low_pass ? -s.max_freq : s.min_freq.value_or(-s.max_freq);
    d_width = (s.max_freq - min_freq) / s.samp_rate;
    d_centre = (s.max_freq + min_freq) / 2 / s.samp_rate;
    d_recipe = {s.waveform, s.seed, low_pass};
    d_waveform = earlier && earlier->d_recipe == d_recipe
                     ? earlier->d_waveform
                     : std::make_shared<waveform>(s.waveform, s.seed, low_pass);
}

template <class T>
void signal_generator<T>::continue_from(const signal_generator& earlier)
{
    if (d_waveform == earlier.d_waveform) {
        d_time = earlier.d_time;
        d_phase = earlier.d_phase;
    }
}

template <class T>
void signal_generator<T>::rewind(int count)
{
    d_time = std::fmod(d_time - count * d_width, d_waveform->period());
    if (d_time < 0)
        d_time += d_waveform->period();
    d_phase -= count * d_centre;
}

template <class T>
void signal_generator<T>::generate(T* out, std::size_t count)
{
    for (std::size_t k = 0; k < count; ++k) {
        std::complex<double> x = d_amplitude * d_waveform->at(d_time);
        d_time += d_width;
        if (d_time >= d_waveform->period())
            d_time -= d_waveform->period();
        if (d_centre != 0 || d_phase != 0) {
            x *= std::polar(1.0, 2 * M_PI * d_phase);
            d_phase += d_centre;
            d_phase -= std::floor(d_phase);
        }
        if constexpr (rail_count<T> == 1)
            out[k] = static_cast<T>(x.real());
        else
            out[k] = static_cast<T>(x);
    }
}

template class signal_generator<float>;
template class signal_generator<std::complex<float>>;

} // namespace gr::unlimited::kernel
