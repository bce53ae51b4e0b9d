// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks.h"
#include <gnuradio/unlimited/codes.h>
#include <gnuradio/unlimited/folder.h>
#include <gnuradio/unlimited/quantizer.h>

namespace
{
using namespace gr::unlimited;
using namespace py::literals;

template <class T>
void bind_folder(py::module& m, const char* name)
{
    using block = folder<T>;
    sync_block_class<block>(m, name, "Folds each rail onto [-threshold, threshold).")
        .def(py::init(&block::make), "threshold"_a)
        .def("threshold", &block::threshold)
        .def("set_threshold", &block::set_threshold, "threshold"_a);
}

//! The members that the quantizer, the encoder and the decoder have in common.
template <class Block>
auto bind_levels(py::module& m, const char* name, const char* doc)
{
    return sync_block_class<Block>(m, name, doc)
        .def(py::init([](double threshold, double bits) {
                 return Block::make(threshold, whole_bits(bits));
             }),
             "threshold"_a, "bits"_a)
        .def("threshold", &Block::threshold)
        .def("bits", &Block::bits)
        .def("set_threshold", &Block::set_threshold, "threshold"_a);
}

template <class T>
void bind_quantizers(py::module& m, const char* name, const char* encoder_name,
                     const char* decoder_name)
{
    bind_levels<quantizer<T>>(
        m, name, "Rounds each rail to 2**bits mid-rise levels across ±threshold, saturating.")
        .def(
            "set_bits", [](quantizer<T>& self, double bits) { self.set_bits(whole_bits(bits)); },
            "bits"_a);
    bind_levels<encoder<T>>(
        m, encoder_name,
        "Quantizes each sample into one item of ceil(rails * bits / 8) bytes: the little-endian "
        "number I + Q * 2**bits, each rail counting levels from the lowest.");
    bind_levels<decoder<T>>(m, decoder_name, "Turns an encoder's items back into samples.");
}

} // namespace

void bind_fold(py::module& m)
{
    bind_folder<float>(m, "folder_ff");
    bind_folder<gr_complex>(m, "folder_cc");
    bind_quantizers<float>(m, "quantizer_ff", "encoder_fb", "decoder_bf");
    bind_quantizers<gr_complex>(m, "quantizer_cc", "encoder_cb", "decoder_bc");
}
