// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>
#include <gnuradio/unlimited/folding_source_settings.h>

namespace gr::unlimited
{

/*!
 * \brief A simulated modulo converter with an endless band-limited signal at its input.
 *
 * Output 0 is what the converter gives. Output 1, which is optional, is the signal itself, as
 * the converter's settling, anti_alias and ac_coupling pass it on. The two line up sample for
 * sample.
 */
template <class T>
class UNLIMITED_API folding_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<folding_source<T>>;

    static sptr make(const folding_source_settings& settings);

    virtual folding_source_settings settings() const = 0;

    //! Safe while running. Invalid settings throw std::invalid_argument and change nothing.
    virtual void set_settings(const folding_source_settings& settings) = 0;
};

using folding_source_f = folding_source<float>;
using folding_source_c = folding_source<gr_complex>;

} // namespace gr::unlimited
