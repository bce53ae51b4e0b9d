// SPDX-License-Identifier: GPL-3.0-or-later
// Folding, quantizing and the converter model on arrays, and the reconstructor's filter.
#include "../converter_settings.h"
#include "arrays.h"
#include "kernel/fold.h"
#include "kernel/numeric/low_pass.h"
#include "kernel/numeric/rails.h"
#include "kernel/quantize.h"
#include "kernel/simulation/converter.h"

namespace
{
using namespace gr::unlimited;
using namespace py::literals;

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

//! map_samples() for a kernel that treats every rail alike.
template <class T, class Kernel>
auto map_rails(const contiguous_array<T>& samples, Kernel kernel)
{
    using rail = kernel::rail_t<T>;
    return map_samples(samples, [=](const T* in, T* out, std::size_t count) {
        kernel(reinterpret_cast<const rail*>(in), reinterpret_cast<rail*>(out),
               count * kernel::rail_count<T>);
    });
}

template <class T>
void bind_arrays(py::module& m)
{
    m.def(
        "fold",
        [](const contiguous_array<T>& x, double threshold) {
            return map_rails(x, [=](auto... span) { kernel::fold(span..., threshold); });
        },
        "x"_a.noconvert(), "threshold"_a);
    m.def(
        "quantize",
        [](const contiguous_array<T>& y, double threshold, double bits) {
            return map_rails(
                y, [=](auto... span) { kernel::quantize(span..., threshold, whole_bits(bits)); });
        },
        "y"_a.noconvert(), "threshold"_a, "bits"_a);
    m.def(
        "convert",
        [](const contiguous_array<T>& x, const converter_settings& settings) {
            kernel::converter<T> converter(settings);
            return map_samples(x, [&](auto... span) { converter.process_record(span...); });
        },
        "x"_a.noconvert(), "settings"_a);
}

} // namespace

void bind_convert(py::module& m)
{
    py::class_<converter_settings>(m, "ConverterSettings").def(py::init(&converter_model));
    bind_arrays<float>(m);
    bind_arrays<double>(m);
    bind_arrays<std::complex<float>>(m);
    bind_arrays<std::complex<double>>(m);

    using gr::unlimited::kernel::low_pass;
    py::class_<low_pass>(m, "LowPass")
        .def(py::init<double, double, std::optional<double>, std::optional<double>>())
        .def_property_readonly("interpolation", &low_pass::interpolation)
        .def_property_readonly("decimation", &low_pass::decimation)
        .def_property_readonly("reach", &low_pass::reach)
        .def("taps", [](const low_pass& self) {
            const std::vector<double> taps = self.taps();
            return py::array_t<double>(static_cast<py::ssize_t>(taps.size()), taps.data());
        });
}
