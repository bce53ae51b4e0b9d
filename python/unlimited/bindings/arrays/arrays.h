// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../common.h"
#include "kernel/interruption.h"
#include <chrono>
#include <pybind11/numpy.h>

template <class T>
using contiguous_array = py::array_t<T, py::array::c_style>;

//! Releases the GIL while it lives. A kernel that runs meanwhile ends with KeyboardInterrupt at
//! Ctrl-C or, since only the main thread gets that, once the threading.Event `stop` is set.
class interruptible
{
public:
    explicit interruptible(py::handle stop = py::none())
        : d_interruption([this, stop] { poll(stop); })
    {
    }

private:
    using clock = std::chrono::steady_clock;

    void poll(py::handle stop)
    {
        // Taking the GIL can mean waiting for another thread's turn of 5 ms.
        if (clock::now() - d_polled < std::chrono::milliseconds(100))
            return;
        d_polled = clock::now();
        const py::gil_scoped_acquire acquire;
        if (!stop.is_none() && stop.attr("is_set")().cast<bool>())
            PyErr_SetNone(PyExc_KeyboardInterrupt);
        if (PyErr_Occurred() || PyErr_CheckSignals() != 0)
            throw py::error_already_set();
    }

    clock::time_point d_polled = clock::now();
    gr::unlimited::kernel::Interruption d_interruption;
    py::gil_scoped_release d_release;
};
