// SPDX-License-Identifier: GPL-3.0-or-later
#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_diagnosis(py::module& m);
void bind_fold(py::module& m);
void bind_plan(py::module& m);
void bind_reconstruct(py::module& m);
void bind_simulation(py::module& m);
void bind_unfold(py::module& m);
void bind_unfolder(py::module& m);

PYBIND11_MODULE(_native, m)
{
    // The blocks' base classes are registered there.
    py::module::import("gnuradio.gr");

    bind_diagnosis(m);
    bind_fold(m);
    bind_plan(m);
    bind_reconstruct(m);
    bind_simulation(m);
    bind_unfold(m);
    bind_unfolder(m);
}
