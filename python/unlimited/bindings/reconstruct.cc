// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "kernel/low_pass.h"

void bind_reconstruct(py::module& m)
{
    using gr::unlimited::kernel::low_pass;
    py::class_<low_pass>(m, "LowPass")
        .def(py::init<double, double, std::optional<double>, std::optional<double>>())
        .def_property_readonly("interpolation", &low_pass::interpolation)
        .def_property_readonly("decimation", &low_pass::decimation)
        .def_property_readonly("transition", &low_pass::transition)
        .def_property_readonly("reach", &low_pass::reach)
        .def_property("max_freq", &low_pass::max_freq, &low_pass::set_max_freq)
        .def("taps", [](const low_pass& self) {
            const std::vector<double> taps = self.taps();
            return py::array_t<double>(static_cast<py::ssize_t>(taps.size()), taps.data());
        });
}
