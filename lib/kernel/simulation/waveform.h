// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace gr::unlimited::kernel
{

/*!
 * A periodic signal of peak 1 that can be read at any time.
 *
 * Time is in Nyquist intervals, so the band is ±1/2 cycle per unit. The signal is a Fourier series
 * with no term outside that band, so it has no seam where it repeats.
 */
class waveform
{
public:
    //! \param real Whether the imaginary part is left out.
    waveform(const std::string& name, std::uint64_t seed, bool real);

    double period() const { return d_period; }

    //! \param time From 0 to period(), both included.
    std::complex<double> at(double time) const;

private:
    double peak() const;

    double d_period;
    std::vector<std::complex<double>> d_table;
};

} // namespace gr::unlimited::kernel
