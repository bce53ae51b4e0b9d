// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/interruption.h"
#include "kernel/require.h"
#include <chrono>
#include <cmath>
#include <gnuradio/sync_block.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

template <class Block>
using sync_block_class =
    py::class_<Block, gr::sync_block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

template <class T>
using contiguous_array = py::array_t<T, py::array::c_style>;

//! Takes a float, as Companion's sliders give one, and refuses a fraction by name.
inline int whole_bits(double bits)
{
    gr::unlimited::kernel::require(bits >= 1 && bits <= 24 && bits == std::floor(bits), "bits",
                                   "a whole number from 1 to 24", bits);
    return static_cast<int>(bits);
}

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

//! A new array of the same shape, filled by kernel(in, out, count) with the GIL released.
template <class T, class Kernel>
contiguous_array<T> map_samples(const contiguous_array<T>& samples, Kernel kernel)
{
    contiguous_array<T> result(
        std::vector<py::ssize_t>(samples.shape(), samples.shape() + samples.ndim()));
    const T* in = samples.data();
    T* out = result.mutable_data();
    const auto count = static_cast<std::size_t>(samples.size());
    {
        interruptible release;
        kernel(in, out, count);
    }
    return result;
}
