// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>

namespace gr::unlimited
{

/*!
 * \brief Rounds each rail to the nearest of 2^bits mid-rise levels across ±threshold.
 *
 * It saturates out of range, so on its own it is a conventional converter. NaN stays NaN.
 */
template <class T>
class UNLIMITED_API quantizer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<quantizer<T>>;

    /*!
     * \param threshold Full scale, the paper's λ, from 1e-30 to 1e30.
     * \param bits From 1 to 24.
     */
    static sptr make(double threshold, int bits);

    virtual double threshold() const = 0;
    virtual int bits() const = 0;
    virtual void set_threshold(double threshold) = 0;
    virtual void set_bits(int bits) = 0;
};

using quantizer_ff = quantizer<float>;
using quantizer_cc = quantizer<gr_complex>;

} // namespace gr::unlimited
