// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>
#include <gnuradio/unlimited/converter_settings.h>

namespace gr::unlimited
{

/*!
 * \brief A model of a real modulo converter: folds, adds its imperfections and quantizes.
 *
 * NaN and infinity give NaN, and the model carries on from the sample before.
 */
template <class T>
class UNLIMITED_API converter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<converter<T>>;

    static sptr make(const converter_settings& settings);

    virtual converter_settings settings() const = 0;

    //! Samples by which the output and its tags are late: 32 with settling or anti_alias, else 0.
    virtual int delay() const = 0;

    //! Safe while running. Invalid settings throw std::invalid_argument and change nothing.
    virtual void set_settings(const converter_settings& settings) = 0;
};

using converter_ff = converter<float>;
using converter_cc = converter<gr_complex>;

} // namespace gr::unlimited
