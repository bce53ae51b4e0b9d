// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/rails.h"
#include "kernel/simulation/filtered_circuit.h"
#include "kernel/simulation/folding_circuit.h"
#include <array>
#include <gnuradio/unlimited/converter_settings.h>
#include <random>

namespace gr::unlimited::kernel
{

//! The converter model. Its output does not depend on how the input is cut into calls.
template <class T>
class converter
{
public:
    explicit converter(const converter_settings& settings);

    const converter_settings& settings() const { return d_settings; }
    void set_settings(const converter_settings& settings);

    //! Samples by which the output is late. It changes when the filters are turned on or off.
    int delay() const { return d_filtered.empty() ? 0 : filtered_circuit::delay; }

    //! How many of the next outputs are zeros, because the delay has not passed yet.
    int waiting() const { return d_filtered.empty() ? 0 : d_filtered.front().waiting(); }

    //! Forgets the input so far. The noise goes on.
    void restart();

    //! in and out may be the same buffer.
    void process(const T* in, T* out, std::size_t count);

    //! As process(), for a whole record and without the delay.
    void process_record(const T* in, T* out, std::size_t count);

private:
    using frame = std::array<double, rail_count<T>>;

    void set_up_circuits();
    void forget_folds();
    frame with_jitter(const frame& x);
    double quantizer_span() const;

    //! Runs the stages after `fold`, which turns a frame of the signal into a folded one.
    template <class Fold>
    void process_with(const T* in, T* out, std::size_t count, Fold fold);

    converter_settings d_settings;
    std::mt19937_64 d_random;
    std::normal_distribution<double> d_gaussian;
    std::array<folding_circuit, rail_count<T>> d_circuits;
    frame d_previous;
    std::array<fold_levels, rail_count<T>> d_levels;
    std::shared_ptr<const fold_response> d_response; //!< Null with no filter or slew limit.
    std::vector<filtered_circuit> d_filtered;        //!< With them, these replace d_circuits.
    frame d_blocked{};                               //!< What the AC coupling takes away.
};

} // namespace gr::unlimited::kernel
