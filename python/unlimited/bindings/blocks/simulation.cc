// SPDX-License-Identifier: GPL-3.0-or-later
#include "../converter_settings.h"
#include "live_settings.h"
#include <gnuradio/unlimited/converter.h>
#include <gnuradio/unlimited/folding_source.h>

namespace
{
using namespace gr::unlimited;
using namespace py::literals;

//! The constructor of a converter block, which takes what converter_model() takes.
template <class T, class... Arguments>
auto converter_init(converter_settings (*settings)(Arguments...))
{
    return py::init(
        [settings](Arguments... given) { return converter<T>::make(settings(given...)); });
}

//! Defines a constructor with the arguments `first`, and then those of the front end.
template <class Class, class Init, class... Names>
void bind_constructor(Class& block, Init init, const Names&... first)
{
    block.def(std::move(init), first..., "settling"_a = 0.0, "overshoot"_a = 0.0,
              "anti_alias"_a = 0.0, "ac_coupling"_a = 0.0, "level_rms"_a = 0.0, "level_seed"_a = 0,
              "headroom"_a = py::none(), "slew_rate"_a = 0.0);
}

template <class Class>
live_settings<Class> bind_model_settings(Class& block)
{
    using s = converter_settings;
    live_settings settings(block);
    settings.add("threshold", &s::threshold);
    settings.template add<std::optional<double>>("bits", &s::bits, optional_bits);
    settings.add("noise_rms", &s::noise_rms);
    settings.add("hysteresis", &s::hysteresis);
    settings.add("transient", &s::transient);
    settings.add("threshold_error", &s::threshold_error);
    settings.add("offset", &s::offset);
    settings.add("iq_gain", &s::iq_gain);
    settings.add("iq_phase", &s::iq_phase);
    settings.add("jitter", &s::jitter);
    settings.template add<py::object>("seed", &s::seed, noise_seed);
    settings.add("settling", &s::settling);
    settings.add("overshoot", &s::overshoot);
    settings.add("anti_alias", &s::anti_alias);
    settings.add("ac_coupling", &s::ac_coupling);
    settings.add("level_rms", &s::level_rms);
    settings.add("headroom", &s::headroom);
    settings.add("slew_rate", &s::slew_rate);
    settings.template add<py::object>("level_seed", &s::level_seed, levels_seed);
    return settings;
}

template <class T>
void bind_converter(py::module& m, const char* name)
{
    sync_block_class<converter<T>> block(
        m, name, "A model of a real modulo converter. See convert() for the parameters.");
    bind_constructor(block, converter_init<T>(&converter_model), "threshold"_a,
                     "bits"_a = py::none(), "noise_rms"_a = 0.0, "hysteresis"_a = 0.0,
                     "transient"_a = 0.0, "threshold_error"_a = 0.0, "offset"_a = 0.0,
                     "iq_gain"_a = 0.0, "iq_phase"_a = 0.0, "jitter"_a = 0.0, "seed"_a = 0,
                     py::kw_only());
    block.def("delay", &converter<T>::delay, "Samples by which the output and its tags are late.");
    bind_model_settings(block);
}

template <class T>
void bind_source(py::module& m, const char* name)
{
    using s = folding_source_settings;
    sync_block_class<folding_source<T>> block(
        m, name,
        "A simulated modulo converter fed with a band-limited 'tone', 'multitone', 'chirp', "
        "'noise' or 'pulses' of peak `amplitude`. Output 0 is folded; the optional output 1 is "
        "the signal itself, through the same filters. See convert() for the converter's "
        "parameters.");
    bind_constructor(
        block,
        py::init([](const std::string& waveform, double samp_rate, double max_freq,
                    double amplitude, double threshold, std::optional<double> bits,
                    double noise_rms, const py::object& seed, std::optional<double> min_freq,
                    double hysteresis, double transient, double threshold_error, double offset,
                    double iq_gain, double iq_phase, double jitter, double settling,
                    double overshoot, double anti_alias, double ac_coupling, double level_rms,
                    const py::object& level_seed, std::optional<double> headroom,
                    double slew_rate) {
            return folding_source<T>::make(
                {converter_model(threshold, bits, noise_rms, hysteresis, transient, threshold_error,
                                 offset, iq_gain, iq_phase, jitter, seed, settling, overshoot,
                                 anti_alias, ac_coupling, level_rms, level_seed, headroom,
                                 slew_rate),
                 waveform, samp_rate, max_freq, amplitude, min_freq});
        }),
        "waveform"_a, "samp_rate"_a, "max_freq"_a, "amplitude"_a, "threshold"_a,
        "bits"_a = py::none(), "noise_rms"_a = 0.0, "seed"_a = 0, "min_freq"_a = py::none(),
        py::kw_only(), "hysteresis"_a = 0.0, "transient"_a = 0.0, "threshold_error"_a = 0.0,
        "offset"_a = 0.0, "iq_gain"_a = 0.0, "iq_phase"_a = 0.0, "jitter"_a = 0.0);
    auto settings = bind_model_settings(block);
    settings.add("waveform", &s::waveform);
    settings.add("samp_rate", &s::samp_rate);
    settings.add("max_freq", &s::max_freq);
    settings.add("min_freq", &s::min_freq);
    settings.add("amplitude", &s::amplitude);
}

} // namespace

void bind_simulation(py::module& m)
{
    bind_converter<float>(m, "converter_ff");
    bind_converter<gr_complex>(m, "converter_cc");
    bind_source<float>(m, "folding_source_f");
    bind_source<gr_complex>(m, "folding_source_c");
}
