// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>

namespace gr::unlimited::kernel
{

/*!
 * The signal between two samples, on a fine grid. It is exact for a straight line, and errs by
 * about 1e-5 of the amplitude up to 0.4 of the sample rate.
 *
 * `window` is `length` samples, and the interval is the one between the middle two.
 */
class interpolator
{
public:
    static constexpr int reach = 16, length = 2 * reach;
    static constexpr int phases = 32; //!< Grid steps a sample.
    using row = std::array<double, length>;

    static const interpolator& shared();

    //! \param phase From 0, the interval's start, to `phases`, its end.
    const row& weights(int phase) const { return d_weights[phase]; }
    double at(const double* window, int phase) const;

    //! A bound on how far any point of the grid lies from the line between the interval's ends.
    double bulge(const double* window) const;

private:
    interpolator();

    std::array<row, phases + 1> d_weights{};
    row d_bulge{}; //!< The most that each second difference can add.
};

} // namespace gr::unlimited::kernel
