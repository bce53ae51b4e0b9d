// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"
#include <gnuradio/unlimited/converter_settings.h>

inline std::optional<int> optional_bits(std::optional<double> bits)
{
    return bits ? std::optional(whole_bits(*bits)) : std::nullopt;
}

inline std::uint64_t whole_seed(const char* name, const py::object& seed)
{
    if (PyIndex_Check(seed.ptr())) {
        const py::int_ value(seed);
        if (value >= py::int_(0) && value <= py::int_(UINT64_MAX))
            return value.cast<std::uint64_t>();
    }
    throw py::value_error(std::string(name) + " must be an integer from 0 to 2**64 - 1, not " +
                          std::string(py::repr(seed)));
}

inline std::uint64_t noise_seed(const py::object& seed) { return whole_seed("seed", seed); }
inline std::uint64_t levels_seed(const py::object& seed) { return whole_seed("level_seed", seed); }

inline gr::unlimited::converter_settings
converter_model(double threshold, std::optional<double> bits, double noise_rms, double hysteresis,
                double transient, double threshold_error, double offset, double iq_gain,
                double iq_phase, double jitter, const py::object& seed, double settling,
                double overshoot, double anti_alias, double ac_coupling, double level_rms,
                const py::object& level_seed, std::optional<double> headroom, double slew_rate)
{
    return {threshold,
            optional_bits(bits),
            noise_rms,
            hysteresis,
            transient,
            threshold_error,
            offset,
            iq_gain,
            iq_phase,
            jitter,
            noise_seed(seed),
            settling,
            overshoot,
            anti_alias,
            ac_coupling,
            level_rms,
            levels_seed(level_seed),
            headroom,
            slew_rate};
}
