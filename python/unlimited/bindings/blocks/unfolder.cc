// SPDX-License-Identifier: GPL-3.0-or-later
#include "../unfolder_settings.h"
#include "blocks.h"
#include "kernel/calibration/chain.h"
#include <gnuradio/unlimited/lock_gate.h>
#include <gnuradio/unlimited/unfolder.h>
#include <list>

namespace
{
using namespace gr::unlimited;
using namespace py::literals;

//! Those that Python has made. The GIL guards it.
template <class T>
std::list<std::weak_ptr<unfolder<T>>> unfolders;

//! Raises a RecoveryWarning, unless `advice` is empty.
void warn(const std::string& advice)
{
    if (advice.empty())
        return;
    const auto category = py::module::import("gnuradio.unlimited").attr("RecoveryWarning");
    if (PyErr_WarnEx(category.ptr(), advice.c_str(), 1) < 0)
        throw py::error_already_set();
}

//! Loads a calibration that is given as a file's name, and fits it to the sample type.
template <class T>
py::dict with_calibration_loaded(py::dict values)
{
    if (values.contains("calibration") && !values["calibration"].is_none())
        values["calibration"] = py::module::import("gnuradio.unlimited._calibrate")
                                    .attr("as_calibration")(values["calibration"], py::none(),
                                                            std::is_same_v<T, gr_complex>);
    return values;
}

template <class T>
void configure(unfolder<T>& self, const py::dict& given)
{
    const py::dict changes = with_calibration_loaded<T>(given);
    const std::string before = self.advice();
    {
        // A design takes milliseconds, in which Python blocks should keep running.
        const py::gil_scoped_release release;
        self.configure([&](unfolder_settings& settings) {
            const py::gil_scoped_acquire acquire;
            assign(settings, changes);
        });
    }
    if (self.advice() != before)
        warn(self.advice());
}

template <class T>
void bind(py::module& m, const char* name)
{
    using block = unfolder<T>;
    using any = const py::object&;
    sync_block_class<block> binding(
        m, name,
        "Recovers a band-limited signal from a modulo converter's samples. The settings are those "
        "of unfold(), and delay: samples by which the output is late, in which the block fills "
        "in acquisition and takes back late decisions. delay='auto' is enough for the first sample "
        "to be right. delay=None is 'auto' where folds are fitted, and otherwise 0.");
    binding
        .def(py::init([](any threshold, any samp_rate, any max_freq, any max_amplitude, any bits,
                         any noise_rms, any method, any start, any delay, any order, any min_freq,
                         any adapt, any calibration, any step_rms) {
                 auto made = block::make(to_settings(with_calibration_loaded<T>(py::dict(
                     "threshold"_a = threshold, "samp_rate"_a = samp_rate, "max_freq"_a = max_freq,
                     "max_amplitude"_a = max_amplitude, "bits"_a = bits, "noise_rms"_a = noise_rms,
                     "method"_a = method, "start"_a = start, "delay"_a = delay, "order"_a = order,
                     "min_freq"_a = min_freq, "adapt"_a = adapt, "calibration"_a = calibration,
                     "step_rms"_a = step_rms))));
                 warn(made->advice());
                 unfolders<T>.remove_if([](const auto& old) { return old.expired(); });
                 unfolders<T>.push_back(made);
                 return made;
             }),
             "threshold"_a = py::none(), "samp_rate"_a = py::none(), "max_freq"_a = py::none(),
             "max_amplitude"_a = py::none(), "bits"_a = py::none(), "noise_rms"_a = 0.0,
             "method"_a = "auto", "start"_a = "blind", "delay"_a = 0, "order"_a = py::none(),
             "min_freq"_a = py::none(), "adapt"_a = false, py::kw_only(),
             "calibration"_a = py::none(), "step_rms"_a = 0.0)
        .def(
            "configure", [](block& self, const py::kwargs& changes) { configure(self, changes); },
            "Changes several settings at once.")
        .def("advice", &block::advice,
             "Why it does not lock and what would work; empty if all is well.")
        .def("method", &block::method, "The method in use.")
        .def("order", &block::order, "The order in use.")
        .def("settling_delay", &block::settling_delay,
             "The delay at which the first sample is already right.")
        .def("locked", &block::locked, "Whether the latest output sample is locked.")
        .def("settled", &block::settled, "Whether its constant is firm too.")
        .def("reason", &block::reason, "Why it is not locked, or 'locked'.")
        .def("samples", &block::samples, "How many samples this run has given.")
        .def("unlocked", &block::unlocked, "How many of those were not locked.")
        .def("margin", &block::margin, "By how many dB the errors could grow.")
        .def("slips", &block::slips, "How often lock was lost to an unannounced fault.")
        .def("repaired", &block::repaired, "How many corrupt samples were bridged.");

    const auto getter = [&](const char* field, auto member) {
        binding.def(field, [member](const block& self) {
            return std::invoke(member, kernel::completed(self.settings()));
        });
    };
    getter("threshold", &unfolder_settings::threshold);
    getter("samp_rate", &unfolder_settings::samp_rate);
    getter("max_freq", &unfolder_settings::known_max_freq);
    getter("min_freq", &unfolder_settings::min_freq);
    getter("max_amplitude", &unfolder_settings::known_max_amplitude);
    getter("bits", &unfolder_settings::bits);
    getter("noise_rms", &unfolder_settings::noise_rms);
    getter("step_rms", &unfolder_settings::step_rms);
    getter("delay", &unfolder_settings::delay);
    getter("adapt", &unfolder_settings::adapt);

    for (const char* field :
         {"threshold", "samp_rate", "max_freq", "min_freq", "max_amplitude", "bits", "noise_rms",
          "method", "order", "adapt", "calibration", "step_rms"})
        binding.def(
            ("set_" + std::string(field)).c_str(),
            [field](block& self, any value) { configure(self, py::dict(py::arg(field) = value)); },
            py::arg(field));
}

template <class T>
void bind_gate(py::module& m, const char* name)
{
    sync_block_class<lock_gate<T>>(
        m, name,
        "Replaces the samples that an unfolder has not locked: by 'zero', by 'nan', or with 'hold' "
        "by the last that passed. With settled, also those whose constant is not firm.")
        .def(py::init(&lock_gate<T>::make), "fill"_a = "zero", "settled"_a = false);
}

//! The unfolder whose status port is connected to `listener` in a running flowgraph, or null.
template <class T>
typename unfolder<T>::sptr reporting_to(const std::string& listener)
{
    const auto port = pmt::mp("status"), wanted = pmt::cons(pmt::mp(listener), port);
    for (const auto& made : unfolders<T>)
        if (const auto block = made.lock())
            if (pmt::is_true(pmt::member(wanted, block->message_subscribers(port))))
                return block;
    return nullptr;
}

} // namespace

void bind_unfolder(py::module& m)
{
    bind<float>(m, "unfolder_ff");
    bind<gr_complex>(m, "unfolder_cc");
    m.def("_unfolders_reporting_to", [](const std::string& listener) {
        return std::pair(reporting_to<float>(listener), reporting_to<gr_complex>(listener));
    });
    bind_gate<float>(m, "lock_gate_ff");
    bind_gate<gr_complex>(m, "lock_gate_cc");
}
