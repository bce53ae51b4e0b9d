// SPDX-License-Identifier: GPL-3.0-or-later
// Advice and settings from the samples. The package `_unfold` wraps these.
#include "kernel/diagnosis/diagnosis.h"
#include "arrays.h"
#include "kernel/diagnosis/shape.h"
#include "kernel/diagnosis/signal.h"
#include "kernel/numeric/denormals.h"
#include "kernel/numeric/digits.h"
#include "kernel/output/growing_mean.h"
#include "kernel/tracker/adaptive/referee.h"
#include "kernel/unfolder.h"
#include <numeric>
#include <pybind11/functional.h>

namespace
{
using gr::unlimited::kernel::Index;
using gr::unlimited::kernel::Mark;
using namespace gr::unlimited::kernel::diagnosis;
using namespace py::literals;
using gr::unlimited::kernel::Prepared;

using Settings = gr::unlimited::unfolder_settings;
using Marks = contiguous_array<Mark>;

void check_lengths(const py::array& samples, const Marks& marks)
{
    if (samples.size() != marks.size())
        throw py::value_error("there must be one mark for each sample");
}

template <class T>
void add(Evidence& evidence, const contiguous_array<T>& y, const Marks& marks, bool folds)
{
    check_lengths(y, marks);
    interruptible release;
    evidence.add(y.data(), marks.data(), y.size(), folds);
}

void add_to_mean(gr::unlimited::kernel::GrowingMean& mean, const contiguous_array<double>& x)
{
    for (Index done = 0, size; done < x.size(); done += size) {
        size = std::min<Index>(mean.room(), x.size() - done);
        mean.add(std::accumulate(x.data() + done, x.data() + done + size, 0.0), size);
    }
}

/// Binds `job(settings, stretch)` for a design and an array of samples.
template <class T, class Job>
auto on_samples(Job job)
{
    return [job](const Prepared& design, const contiguous_array<T>& y) {
        interruptible release;
        return job(design.settings(), {y.data(), y.size()});
    };
}

/// The share that is lost, and the nats that the input takes as unfolded and as it is.
std::tuple<double, double, double> likelihood(const Settings& settings, const Stretch& input)
{
    const Trial trial(settings, input);
    return {trial.lost, trial.nats(), trial.nats(false)};
}

template <class T>
std::optional<Signal> measured(const Prepared& design, const contiguous_array<T>& samples,
                               const Marks& marks)
{
    check_lengths(samples, marks);
    interruptible release;
    return measure({samples.data(), samples.size()}, {marks.data(), marks.data() + marks.size()},
                   2 * design.settings().threshold);
}

py::dict covering(const Signal& signal, const Prepared& design, bool iq)
{
    auto s = design.settings();
    set_band(s, signal, iq);
    set_amplitude(s, signal);
    set_noise(s, signal);
    return py::dict("min_freq"_a = s.min_freq, "max_freq"_a = s.max_freq,
                    "max_amplitude"_a = s.max_amplitude, "noise_rms"_a = s.noise_rms);
}

contiguous_array<double> coding_costs(const contiguous_array<float>& steps)
{
    contiguous_array<double> nats(steps.shape(0));
    const gr::unlimited::kernel::FlushDenormals flush [[maybe_unused]];
    gr::unlimited::kernel::tracker::coding_costs(steps.data(), steps.shape(0), steps.shape(1),
                                                 nats.mutable_data());
    return nats;
}

template <class T>
void bind(py::module& m, py::class_<Evidence>& evidence)
{
    evidence.def("add", &add<T>, "y"_a.noconvert(), "marks"_a, "folds"_a);
    const auto y = "y"_a.noconvert();
    m.def(
        "guess_steps",
        [](const contiguous_array<T>& y, bool thorough) {
            return guess_steps({y.data(), y.size()}, thorough);
        },
        y, "thorough"_a);
    m.def("likelihood", on_samples<T>(likelihood), "design"_a, y);
    m.def(
        "why_no_threshold",
        [](const contiguous_array<T>& y) {
            return why_no_threshold({y.data(), y.size()});
        },
        y);
    m.def("measure", &measured<T>, "design"_a, "samples"_a.noconvert(), "marks"_a);
}

} // namespace

void bind_diagnosis(py::module& m)
{
    using namespace gr::unlimited::kernel;
    py::class_<Finding>(m, "Finding")
        .def(py::init<std::string, Values, Values, bool>())
        .def_readonly("cause", &Finding::cause)
        .def_readonly("evidence", &Finding::evidence)
        .def_readonly("settings", &Finding::settings)
        .def_readonly("certain", &Finding::certain);
    py::class_<Spelling>(m, "Spelling")
        .def(py::init<decltype(Spelling::name), decltype(Spelling::settings)>());
    m.def("worded", &worded, "findings"_a, "spelling"_a);
    m.def("coding_costs", &coding_costs, "steps"_a);
    m.def("simplest", &simplest, "value"_a, "tolerance"_a);
    py::class_<Shape>(m, "Shape")
        .def(py::init<std::vector<double>>())
        .def("low", &Shape::low)
        .def("high", &Shape::high)
        .def("span", &Shape::span)
        .def("level", &Shape::level)
        .def("unseen", &Shape::unseen)
        .def("widest_gap", &Shape::widest_gap)
        .def("hovers", &Shape::hovers)
        .def("smeared", &Shape::smeared)
        .def("without_strays", &Shape::without_strays);
    py::class_<GrowingMean>(m, "GrowingMean")
        .def(py::init<>())
        .def("add", &add_to_mean, "x"_a)
        .def("level", [](const GrowingMean& mean, double swing) {
            const Level level = mean.level(swing, false);
            return std::pair(level.mean, level.error);
        });
    py::class_<Signal>(m, "MeasuredSignal")
        .def_readonly("low", &Signal::low)
        .def_readonly("high", &Signal::high)
        .def_readwrite("peak", &Signal::peak)
        .def_readonly("noise_rms", &Signal::noise_rms)
        .def_readonly("carriers", &Signal::carriers)
        .def("covering_settings", &covering, "design"_a, "iq"_a);

    py::class_<Evidence> evidence(m, "Evidence");
    evidence.def(py::init<>())
        .def("restart", &Evidence::restart)
        .def("lost",
             [](const Evidence& e) { return e.tally().needs_advice() ? e.tally().lost() : 0; })
        .def(
            "diagnose",
            [](const Evidence& e, const Prepared& design) {
                return diagnose(design.settings(), e, Source::recording);
            },
            py::call_guard<interruptible>());
    bind<float>(m, evidence);
    bind<double>(m, evidence);
    bind<std::complex<float>>(m, evidence);
    bind<std::complex<double>>(m, evidence);
}
