// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/rails.h"
#include <array>
#include <gnuradio/unlimited/converter_settings.h>
#include <random>

namespace gr::unlimited::kernel
{

//! One rail's folding circuit, which remembers how often it has folded.
class folding_circuit
{
public:
    double fold(double x, double threshold, double hysteresis, double transient);

private:
    double d_folds = 0;
    double d_input = 0;
    bool d_running = false;
};

//! The converter model. Its output does not depend on how the input is cut into calls.
template <class T>
class converter
{
public:
    explicit converter(const converter_settings& settings);

    const converter_settings& settings() const { return d_settings; }
    void set_settings(const converter_settings& settings);

    //! in and out may be the same buffer.
    void process(const T* in, T* out, std::size_t count);

private:
    using frame = std::array<double, rail_count<T>>;

    frame with_jitter(const frame& x);

    converter_settings d_settings;
    std::mt19937_64 d_random;
    std::normal_distribution<double> d_gaussian;
    std::array<folding_circuit, rail_count<T>> d_circuits;
    frame d_previous;
};

} // namespace gr::unlimited::kernel
