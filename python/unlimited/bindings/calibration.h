// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"
#include <gnuradio/unlimited/calibration.h>

//! Copies the attributes of a `Calibration` that have the struct's names. One that is None or
//! absent keeps its default. Raises ValueError if the calibration is not conclusive.
gr::unlimited::calibration to_calibration(py::handle found);
