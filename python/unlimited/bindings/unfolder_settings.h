// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"
#include <gnuradio/unlimited/unfolder_settings.h>

//! Sets the named fields. Whole numbers may come as floats, as Companion's sliders give them.
void assign(gr::unlimited::unfolder_settings& settings, const py::dict& values);

//! A missing max_freq or max_amplitude is unknown, as with None.
gr::unlimited::unfolder_settings to_settings(const py::dict& values);
