// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/unlimited/converter_settings.h>
#include <string>

namespace gr::unlimited
{

//! \brief A test signal, and the converter that takes it. The seed serves both.
struct folding_source_settings : converter_settings {
    std::string waveform = "tone"; //!< "tone", "multitone", "chirp", "noise" or "pulses".
    double samp_rate = 1;          //!< In Hz.
    double max_freq = 0.05;        //!< Upper band edge in Hz, at most samp_rate/2.
    double amplitude = 1;          //!< The signal's peak; its magnitude never exceeds this.

    //! Lower band edge in Hz. If empty, 0 for a real signal and -max_freq for a complex one.
    std::optional<double> min_freq = {};
};

} // namespace gr::unlimited
