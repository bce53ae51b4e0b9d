// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/require.h"
#include <cmath>
#include <pybind11/complex.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

//! Takes a float, as Companion's sliders give one, and refuses a fraction by name.
inline int whole_bits(double bits)
{
    gr::unlimited::kernel::require(bits >= 1 && bits <= 24 && bits == std::floor(bits), "bits",
                                   "a whole number from 1 to 24", bits);
    return static_cast<int>(bits);
}
