// SPDX-License-Identifier: GPL-3.0-or-later
#include "live_settings.h"
#include <gnuradio/unlimited/reconstructor.h>

namespace
{
using namespace py::literals;

template <class Block>
void bind_reconstructor(py::module& m, const char* name)
{
    py::class_<Block, gr::hier_block2, std::shared_ptr<Block>> block(
        m, name,
        "reconstruct() for a stream, whose last 4.3 / transition seconds stay in the filter.");
    block
        .def(py::init(&Block::make), "samp_rate"_a, "max_freq"_a, "out_rate"_a = py::none(),
             "transition"_a = py::none())
        .def("max_freq", &Block::max_freq)
        .def("transition", &Block::transition)
        .def("set_max_freq", &Block::set_max_freq, "max_freq"_a)
        .def("samp_rate", [](const Block& self) { return self.settings().samp_rate; })
        .def("out_rate", [](const Block& self) {
            return self.settings().out_rate.value_or(self.settings().samp_rate);
        });

    using s = gr::unlimited::reconstructor_settings;
    live_settings settings(block);
    settings.accept("samp_rate", &s::samp_rate);
    settings.accept("max_freq", &s::max_freq);
    settings.accept("out_rate", &s::out_rate);
    settings.accept("transition", &s::transition);
}

} // namespace

void bind_reconstruct(py::module& m)
{
    bind_reconstructor<gr::unlimited::reconstructor_ff>(m, "reconstructor_ff");
    bind_reconstructor<gr::unlimited::reconstructor_cc>(m, "reconstructor_cc");
}
