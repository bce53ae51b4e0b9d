// SPDX-License-Identifier: GPL-3.0-or-later
// The GNU Radio blocks.
#include <pybind11/pybind11.h>

namespace py = pybind11;

void bind_fold(py::module& m);
void bind_reconstruct(py::module& m);
void bind_simulation(py::module& m);
void bind_unfolder(py::module& m);

PYBIND11_MODULE(_blocks, m)
{
    // Their base classes are registered there.
    py::module::import("gnuradio.gr");

    bind_fold(m);
    bind_reconstruct(m);
    bind_simulation(m);
    bind_unfolder(m);
}
