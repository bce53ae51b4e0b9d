// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels on arrays. This extension needs no GNU Radio.
#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_convert(py::module& m);
void bind_diagnosis(py::module& m);
void bind_plan(py::module& m);
void bind_unfold(py::module& m);
void bind_unwrap(py::module& m);

PYBIND11_MODULE(_native, m)
{
    m.attr("PYBIND11") = py::make_tuple(PYBIND11_VERSION_MAJOR, PYBIND11_VERSION_MINOR);
    m.attr("VERSION") = UNLIMITED_VERSION;
    bind_convert(m);
    bind_diagnosis(m);
    bind_plan(m);
    bind_unfold(m);
    bind_unwrap(m);
}
