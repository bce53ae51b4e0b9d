// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder on arrays. The package `_unfold` wraps these, and makes the arrays to be filled.
#include "arrays.h"
#include "kernel/diagnosis/evidence.h"
#include "kernel/unfolder.h"

namespace
{
using namespace gr::unlimited::kernel;
using namespace py::literals;

using Counts = contiguous_array<std::int32_t>;
using Marks = contiguous_array<Mark>;

template <class T>
Output<T> output_for(py::ssize_t count, contiguous_array<T>& samples, Counts& counts, Marks& marks)
{
    if (samples.size() != count || marks.size() != count ||
        counts.size() != count * py::ssize_t(rail_count<T>))
        throw py::value_error("the output arrays must be as long as the input");
    return {samples.mutable_data(), counts.mutable_data(), marks.mutable_data()};
}

/// Slips, repairs, the margin, the samples lost if the record needs advice, and those decoded.
using RowOutcome = std::tuple<std::uint64_t, std::uint64_t, double, Index, Index>;

template <class T>
std::vector<RowOutcome> unfold_rows(const Prepared& design, const contiguous_array<T>& y,
                                    contiguous_array<T> samples, Counts counts, Marks marks,
                                    const py::object& stop)
{
    const Index rows = y.shape(0), length = y.shape(1);
    const Output<T> all = output_for(y.size(), samples, counts, marks);
    interruptible release(stop);
    std::vector<RowOutcome> outcomes;
    for (Index row = 0; row < rows; ++row) {
        const Output<T> output = all.after(row * length);
        const Outcome outcome = design.unfold_record(y.data() + row * length, length, output);
        diagnosis::Tally tally;
        tally.add(output.marks, length);
        outcomes.emplace_back(outcome.slips, outcome.repaired, outcome.margin,
                              tally.needs_advice() ? tally.lost() : 0, outcome.decoded);
    }
    return outcomes;
}

template <class T>
class Chunked
{
public:
    explicit Chunked(std::shared_ptr<Prepared> design) : d_unfolder(std::move(design)) {}

    py::tuple process(const contiguous_array<T>& y, contiguous_array<T> samples, Counts counts,
                      Marks marks)
    {
        return deliver(y.size(), output_for(y.size(), samples, counts, marks),
                       [&](Output<T> output) { d_unfolder.process(y.data(), y.size(), output); });
    }

    py::tuple flush(contiguous_array<T> samples, Counts counts, Marks marks)
    {
        return deliver(d_unfolder.delay(), output_for(d_unfolder.delay(), samples, counts, marks),
                       [&](Output<T> output) { d_unfolder.flush(output); });
    }

    void restart() { d_unfolder.restart(Reason::gap); }

private:
    /// Gives the slips so far, and the margin.
    template <class Produce>
    py::tuple deliver(Index count, Output<T> output, Produce produce)
    {
        {
            interruptible release;
            produce(output);
            d_reporter.read(output.marks, count, [](const Reporter::Event&) {});
        }
        return py::make_tuple(d_reporter.slips(), d_unfolder.margin());
    }

    Unfolder<T> d_unfolder;
    Reporter d_reporter;
};

template <class T>
void bind(py::module& m, const char* stream)
{
    const auto y = "y"_a.noconvert(), samples = "samples"_a.noconvert();
    const auto counts = "counts"_a.noconvert(), marks = "marks"_a.noconvert();
    m.def("unfold_rows", &unfold_rows<T>, "design"_a, y, samples, counts, marks,
          "stop"_a = py::none());
    py::class_<Chunked<T>>(m, stream)
        .def(py::init<std::shared_ptr<Prepared>>())
        .def("process", &Chunked<T>::process, y, samples, counts, marks)
        .def("flush", &Chunked<T>::flush, samples, counts, marks)
        .def("restart", &Chunked<T>::restart);
}

} // namespace

void bind_unfold(py::module& m)
{
    bind<float>(m, "stream_float32");
    bind<double>(m, "stream_float64");
    bind<std::complex<float>>(m, "stream_complex64");
    bind<std::complex<double>>(m, "stream_complex128");
    m.attr("REPAIRED") = repaired_mark;
    m.attr("ACQUIRING") = mark(Reason::acquiring);
}
