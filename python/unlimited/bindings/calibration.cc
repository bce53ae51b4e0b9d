// SPDX-License-Identifier: GPL-3.0-or-later
#include "calibration.h"

namespace
{

template <class Value>
void copy(py::handle found, const char* name, const char* kind, Value& value)
{
    const py::object given = py::getattr(found, name, py::none());
    if (given.is_none())
        return;
    try {
        value = given.cast<Value>();
    } catch (const py::cast_error&) {
        throw py::value_error(std::string("the calibration's ") + name + " must be " + kind +
                              ", not " + std::string(py::repr(given)));
    }
}

} // namespace

gr::unlimited::calibration to_calibration(py::handle found)
{
    if (!py::hasattr(found, "step"))
        throw py::value_error("calibration must be a result of calibrate or the name of its file, "
                              "not " +
                              std::string(py::repr(found)));
    if (found.attr("step").is_none())
        throw py::value_error("the calibration is not conclusive: " +
                              std::string(py::str(py::getattr(found, "reason", py::str("")))));

    gr::unlimited::calibration result;
    copy(found, "step", "a number", result.step);
    copy(found, "centre", "a number", result.centre);
    copy(found, "iq_gain", "a number", result.iq_gain);
    copy(found, "noise_rms", "a number", result.noise_rms);
    copy(found, "samp_rate", "a number", result.samp_rate);
    copy(found, "response", "a sequence of numbers", result.response);
    copy(found, "response_density", "a whole number", result.response_density);
    copy(found, "response_lead", "a number", result.response_lead);
    copy(found, "pole", "a number", result.pole);
    copy(found, "level_errors", "a sequence of numbers", result.level_errors);
    copy(found, "first_level", "a whole number", result.first_level);
    copy(found, "scatter", "a sequence of sequences of numbers", result.scatter);
    return result;
}
