// SPDX-License-Identifier: GPL-3.0-or-later
#include "unfolder_settings.h"

#include "calibration.h"
#include "kernel/fit/design.h"

using gr::unlimited::unfolder_settings;

namespace
{

[[noreturn]] void refuse(const std::string& name, const char* range, py::handle value)
{
    throw py::value_error(name + " must be " + range + ", not " + std::string(py::repr(value)));
}

template <class Value>
Value read(const std::string& name, const char* kind, py::handle value)
{
    try {
        return value.cast<Value>();
    } catch (const py::cast_error&) {
        refuse(name, kind, value);
    }
}

int whole(const std::string& name, py::handle value)
{
    const auto number = read<double>(name, "a whole number", value);
    if (number != std::floor(number) || !(std::abs(number) < 1e9))
        refuse(name, "a whole number below 1e9", value);
    return static_cast<int>(number);
}

//! In Python only None leaves a bound out.
double bound(const std::string& name, py::handle value)
{
    if (value.is_none())
        return unfolder_settings::unknown;
    const auto number = read<double>(name, "a number or None", value);
    if (!std::isfinite(number))
        refuse(name, "finite or None", value);
    return number;
}

int delay(py::handle value)
{
    if (!py::isinstance<py::str>(value))
        return whole("delay", value);
    if (value.cast<std::string>() != "auto")
        refuse("delay", "a whole number or 'auto'", value);
    return unfolder_settings::auto_delay;
}

} // namespace

void assign(unfolder_settings& s, const py::dict& values)
{
    for (const auto& item : values) {
        const auto name = item.first.cast<std::string>();
        const py::handle value = item.second;
        const auto number = [&] { return read<double>(name, "a number", value); };
        const auto text = [&] { return read<std::string>(name, "a string", value); };
        const auto optional_whole = [&] {
            return value.is_none() ? std::nullopt : std::optional(whole(name, value));
        };
        if (name == "threshold")
            s.threshold = value.is_none() ? 0 : number();
        else if (name == "samp_rate")
            s.samp_rate = value.is_none() ? 0 : number();
        else if (name == "max_freq")
            s.max_freq = bound(name, value);
        else if (name == "max_amplitude")
            s.max_amplitude = bound(name, value);
        else if (name == "bits")
            s.bits = optional_whole();
        else if (name == "noise_rms")
            s.noise_rms = number();
        else if (name == "method")
            s.method = text();
        else if (name == "start")
            s.start = text();
        else if (name == "delay")
            s.delay = value.is_none() ? 0 : delay(value);
        else if (name == "order")
            s.order = optional_whole();
        else if (name == "min_freq")
            s.min_freq = value.is_none() ? std::nullopt : std::optional(number());
        else if (name == "adapt")
            s.adapt = read<bool>(name, "True or False", value);
        else if (name == "step_rms")
            s.step_rms = number();
        else if (name == "calibration")
            s.calibration = value.is_none() ? std::nullopt : std::optional(to_calibration(value));
        else
            throw py::type_error("an unfolder has no setting '" + name + "'");
    }
    const auto left_out = [&](const char* name) {
        return values.contains(name) && values[name].is_none();
    };
    if (left_out("delay") && gr::unlimited::kernel::fit::applies(s))
        s.delay = unfolder_settings::auto_delay;
    if (left_out("threshold") && !s.calibration)
        refuse("threshold", "a number unless a calibration supplies it", py::none());
    if (left_out("samp_rate") && !(s.calibration && s.calibration->samp_rate))
        refuse("samp_rate", "a number unless a calibration supplies it", py::none());
    if (s.max_freq == 0 && !s.known_max_freq())
        refuse("max_freq", "above 0 unless min_freq is negative", py::int_(0));
    if (s.max_amplitude == 0)
        refuse("max_amplitude", "above 0", py::int_(0));
}

unfolder_settings to_settings(const py::dict& values)
{
    unfolder_settings settings;
    settings.max_freq = settings.max_amplitude = unfolder_settings::unknown;
    assign(settings, values);
    return settings;
}
