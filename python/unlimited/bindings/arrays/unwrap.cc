// SPDX-License-Identifier: GPL-3.0-or-later
// The per-sample parts of `unwrap`, which the package `_unwrap` puts together.
#include "arrays.h"
#include "kernel/tracker/adaptive/referee.h"
#include "kernel/unwrap/doubts.h"
#include "kernel/unwrap/plain.h"
#include "kernel/unwrap/search.h"

namespace
{
using namespace gr::unlimited::kernel;
using namespace py::literals;

void check(bool fits)
{
    if (!fits)
        throw std::overflow_error("the unwrapped integers do not fit in 64 bits");
}

void check_sizes(const py::array& a, const py::array& b)
{
    if (a.size() != b.size())
        throw py::value_error("the arrays must have one size");
}

/// Unwraps each row plainly, and gives those that have holes or doubts.
template <class T>
std::vector<Index> unwrap_rows(const contiguous_array<T>& p, contiguous_array<T> out,
                               typename unwrap::Plain<T>::Period period, double discont)
{
    check_sizes(p, out);
    const Index rows = p.shape(0), length = p.shape(1);
    T* result = out.mutable_data();
    const py::gil_scoped_release release;
    const unwrap::Plain<T> plain(period, discont);
    const std::unique_ptr<float[]> steps(new float[length]);
    std::vector<Index> hard;
    for (Index row = 0; row < rows; ++row) {
        check(plain.run(p.data() + row * length, length, nullptr, result + row * length,
                        steps.get()));
        if (!unwrap::is_easy(steps.get(), length))
            hard.push_back(row);
    }
    return hard;
}

/// Gives the plain steps.
template <class T>
contiguous_array<float> unwrap_row(const contiguous_array<T>& p, contiguous_array<T> out,
                                   typename unwrap::Plain<T>::Period period, double discont,
                                   const contiguous_array<std::int64_t>& extra)
{
    check_sizes(p, out);
    check_sizes(p, extra);
    contiguous_array<float> steps(p.size());
    check(unwrap::Plain<T>(period, discont)
              .run(p.data(), p.size(), extra.data(), out.mutable_data(), steps.mutable_data()));
    return steps;
}

contiguous_array<Index> doubts(const contiguous_array<float>& steps)
{
    const auto found = unwrap::doubts(steps.data(), steps.size());
    return contiguous_array<Index>(static_cast<py::ssize_t>(found.size()), found.data());
}

/// The fields of `Found`, a row each.
contiguous_array<double> search(const contiguous_array<double>& phase, Index known,
                                const py::object& stop)
{
    const Index count = phase.size();
    within("known", known, 1, count);
    std::vector<unwrap::Found> found(count);
    {
        interruptible release(stop);
        unwrap::search(phase.data(), count, known, found.data());
    }
    contiguous_array<double> fields({Index(4), count});
    for (Index k = 0, row = 0; k < count; ++k, row = 0)
        for (double field :
             {found[k].step, found[k].gain, float(found[k].signal), float(found[k].sure)})
            fields.mutable_data()[count * row++ + k] = field;
    return fields;
}

template <class... T>
void bind(py::module& m)
{
    const auto p = "p"_a.noconvert(), out = "out"_a.noconvert();
    (m.def("unwrap_rows", &unwrap_rows<T>, p, out, "period"_a, "discont"_a), ...);
    (m.def("unwrap_row", &unwrap_row<T>, p, out, "period"_a, "discont"_a, "extra"_a), ...);
}

} // namespace

void bind_unwrap(py::module& m)
{
    bind<double, float, std::int64_t, std::int32_t, std::int16_t, std::int8_t>(m);
    bind<std::uint64_t, std::uint32_t, std::uint16_t, std::uint8_t, long double>(m);
    m.attr("CLEAR_NATS") = tracker::clear_nats;
    m.def("doubtful_steps", &doubts, "steps"_a);
    m.def("likeliest_steps", &search, "phase"_a, "known"_a, "stop"_a);
}
