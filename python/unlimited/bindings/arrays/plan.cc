// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder's design and its figures. `_plan.py` and the package `_unfold` wrap these.
#include "../calibration.h"
#include "../unfolder_settings.h"
#include "kernel/unfolder.h"

namespace
{
using namespace gr::unlimited::kernel;
using namespace py::literals;

py::dict to_dict(const Figures& figures)
{
    return py::dict("method"_a = figures.method, "order"_a = figures.order,
                    "margin"_a = figures.margin, "slip_rate"_a = figures.slip_rate,
                    "settling_delay"_a = figures.settling_delay,
                    "advice"_a = worded(figures.findings));
}

std::shared_ptr<Prepared> prepare(const py::dict& values, bool iq)
{
    const auto settings = to_settings(values);
    const py::gil_scoped_release release;
    return std::make_shared<Prepared>(settings, iq);
}

py::dict completed_values(const Prepared& design)
{
    const auto& s = design.settings();
    return py::dict("threshold"_a = s.threshold, "noise_rms"_a = s.noise_rms, "delay"_a = s.delay);
}

py::dict limits(const py::dict& values, bool iq)
{
    const auto settings = to_settings(values);
    return py::dict("min_samp_rate"_a = min_samp_rate(settings, iq),
                    "min_bits"_a = min_bits(settings, iq),
                    "largest_amplitude"_a = largest_amplitude(settings, iq));
}

} // namespace

void bind_plan(py::module& m)
{
    py::class_<Prepared, std::shared_ptr<Prepared>>(m, "Prepared")
        .def(py::init(&prepare), "settings"_a, "iq"_a)
        .def("completed", &completed_values)
        .def("figures", [](const Prepared& design) { return to_dict(design.design_figures()); })
        .def("cautions", [](const Prepared& design) { return design.figures().findings; });
    m.def(
        "design_figures",
        [](const py::dict& values, bool iq) { return to_dict(prepare(values, iq)->figures()); },
        "settings"_a, "iq"_a);
    m.def("check_calibration", [](py::handle found) {
        gr::unlimited::unfolder_settings settings;
        settings.calibration = to_calibration(found);
        completed(settings);
    });
    m.def("limits", &limits, "settings"_a, "iq"_a);
}
