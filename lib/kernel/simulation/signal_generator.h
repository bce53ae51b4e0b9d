// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simulation/waveform.h"
#include <gnuradio/unlimited/folding_source_settings.h>
#include <memory>
#include <tuple>

namespace gr::unlimited::kernel
{

//! Plays a waveform, stretched to the band's width and shifted to its centre.
template <class T>
class signal_generator
{
public:
    //! Checks the signal's settings. Making the waveform is slow, so `earlier`'s is used if it
    //! fits.
    explicit signal_generator(const folding_source_settings& settings,
                              const signal_generator* earlier = nullptr);

    //! Takes up where `earlier` stands, so that a change of band makes no jump.
    void continue_from(const signal_generator& earlier);

    //! Goes back by `count` samples.
    void rewind(int count);

    void generate(T* out, std::size_t count);

private:
    std::tuple<std::string, std::uint64_t, bool> d_recipe;
    std::shared_ptr<const waveform> d_waveform;
    double d_amplitude;
    double d_width;  //!< Nyquist intervals a sample.
    double d_centre; //!< Cycles a sample.
    double d_time = 0;
    double d_phase = 0;
};

} // namespace gr::unlimited::kernel
