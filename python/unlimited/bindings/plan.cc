// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder's own design figures. `_plan.py` wraps these.
#include "kernel/unfold/design/advice.h"
#include "kernel/unfold/design/design.h"
#include "unfolder_settings.h"

namespace
{
using namespace gr::unlimited::kernel::unfold;
using namespace py::literals;

py::dict design_figures(const py::dict& values, bool iq)
{
    const auto settings = to_settings(values);
    const Design design(Problem(settings, iq));

    return py::dict("method"_a = name(design.method), "order"_a = design.order,
                    "margin"_a = design.margin, "slip_rate"_a = design.slip_rate,
                    "settling_delay"_a = design.settling_delay(),
                    "advice"_a = advice(settings, iq));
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
    m.def("design_figures", &design_figures, "settings"_a, "iq"_a);
    m.def("limits", &limits, "settings"_a, "iq"_a);
}
