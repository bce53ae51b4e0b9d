// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder on arrays. `_unfold.py` wraps these.
#include "kernel/unfold/acquisition/differences.h"
#include "kernel/unfold/buffer/output.h"
#include "kernel/unfold/design/advice.h"
#include "kernel/unfold/drivers/record.h"
#include "kernel/unfold/drivers/stream.h"
#include "unfolder_settings.h"

namespace
{
using namespace gr::unlimited::kernel::unfold;
using namespace py::literals;

template <class T>
struct Arrays {
    explicit Arrays(Index count) : samples(count), counts(count * rail_count<T>), marks(count) {}

    typename Stream<T>::Output output()
    {
        return {samples.mutable_data(), counts.mutable_data(), marks.mutable_data()};
    }

    py::tuple with(const Design& design, const Summary& summary) const
    {
        return py::make_tuple(samples, counts, marks, summary.repaired, name(design.method),
                              design.order, summary.slips, summary.margin);
    }

    py::array_t<T> samples;
    py::array_t<std::int32_t> counts;
    py::array_t<Mark> marks;
};

template <class T>
py::tuple unfold(const contiguous_array<T>& y, const py::dict& values)
{
    constexpr bool iq = rail_count<T> == 2;
    const auto settings = to_settings(values);
    warn(advice(settings, iq), 2);
    const Index count = y.size();
    Arrays<T> arrays(count);
    const auto out = arrays.output();
    std::optional<Design> design;
    Summary summary;
    {
        const py::gil_scoped_release release;
        design.emplace(Problem(settings, iq));
        summary = unfold_record(*design, y.data(), count, out.samples, out.counts, out.marks);
    }
    return arrays.with(*design, summary);
}

template <class T>
class Chunked
{
public:
    explicit Chunked(const gr::unlimited::unfolder_settings& settings)
        : d_stream(Problem(settings, rail_count<T> == 2), settings.delay), d_delay(settings.delay)
    {
        warn(advice(settings, rail_count<T> == 2), 2);
    }

    py::tuple process(const contiguous_array<T>& y)
    {
        const Index count = y.size();
        return deliver(count, [&](auto out) { d_stream.process(y.data(), count, out); });
    }

    py::tuple flush()
    {
        return deliver(d_delay, [&](auto out) { d_stream.flush(out); });
    }

    void restart() { d_stream.restart(Reason::gap); }

private:
    template <class Produce>
    py::tuple deliver(Index count, Produce produce)
    {
        Arrays<T> arrays(count);
        const auto out = arrays.output();
        {
            const py::gil_scoped_release release;
            produce(out);
            d_reporter.read(out.marks, count, [](const Reporter::Event&) {});
        }
        return arrays.with(d_stream.design(),
                           {d_reporter.slips(), d_reporter.repaired(), d_stream.margin()});
    }

    Stream<T> d_stream;
    Reporter d_reporter;
    int d_delay;
};

template <class T>
void bind(py::module& m, const char* stream)
{
    m.def("unfold", &unfold<T>, "y"_a.noconvert(), "settings"_a);
    py::class_<Chunked<T>>(m, stream)
        .def(py::init([](const py::dict& values) { return new Chunked<T>(to_settings(values)); }))
        .def("process", &Chunked<T>::process, "y"_a.noconvert())
        .def("flush", &Chunked<T>::flush)
        .def("restart", &Chunked<T>::restart);
}

py::array_t<std::int64_t> algorithm1(const contiguous_array<double>& y, double threshold, int order)
{
    const double step = 2 * gr::unlimited::kernel::checked_threshold(threshold);
    gr::unlimited::kernel::within("order", order, 1, max_difference_order);
    std::vector<double> x(y.data(), y.data() + y.size());
    for (double& value : x)
        value /= step;
    unfold_by_differences(x.data(), y.size(), order);
    py::array_t<std::int64_t> counts(y.size());
    for (Index k = 0; k < y.size(); ++k)
        counts.mutable_data()[k] = std::llround(x[k] - y.data()[k] / step);
    return counts;
}

} // namespace

void bind_unfold(py::module& m)
{
    bind<float>(m, "stream_float32");
    bind<double>(m, "stream_float64");
    bind<std::complex<float>>(m, "stream_complex64");
    bind<std::complex<double>>(m, "stream_complex128");
    m.def("algorithm1", &algorithm1, "y"_a, "threshold"_a, "order"_a);
    m.attr("REPAIRED") = repaired_mark;
}
