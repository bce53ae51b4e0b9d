// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>

namespace gr::unlimited
{

/*!
 * \brief Quantizes each sample and writes its code in the fewest whole bytes.
 *
 * A rail's code counts the quantizer's levels from the lowest, 0 to 2^bits - 1. An output item
 * is the little-endian number I + Q * 2^bits, in ceil(bits / 8) bytes for a real sample and
 * ceil(2 * bits / 8) for a complex one. One item holds one sample, so tags keep their place, a
 * stream may end anywhere, and a lost packet cannot shift the bits of those that follow.
 * NaN has no code and is sent as the level just above zero.
 */
template <class T>
class UNLIMITED_API encoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<encoder<T>>;

    //! \param bits From 1 to 24. It sets the item size, so it cannot change later.
    static sptr make(double threshold, int bits);

    virtual double threshold() const = 0;
    virtual int bits() const = 0;
    virtual void set_threshold(double threshold) = 0;
};

//! \brief Turns an encoder's items back into the quantizer's levels. Spare bits are ignored.
template <class T>
class UNLIMITED_API decoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<decoder<T>>;

    //! Both values must be the encoder's.
    static sptr make(double threshold, int bits);

    virtual double threshold() const = 0;
    virtual int bits() const = 0;
    virtual void set_threshold(double threshold) = 0;
};

using encoder_fb = encoder<float>;
using encoder_cb = encoder<gr_complex>;
using decoder_bf = decoder<float>;
using decoder_bc = decoder<gr_complex>;

} // namespace gr::unlimited
