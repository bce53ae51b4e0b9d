// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>

namespace gr::unlimited
{

/*!
 * \brief Passes the samples that an unfolder's tags vouch for, and replaces all others.
 *
 * It is shut until the first `lock` tag. A sample with a `repaired` tag is not locked.
 */
template <class T>
class UNLIMITED_API lock_gate : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<lock_gate<T>>;

    /*!
     * \param fill "zero", "nan", or "hold" for the last sample that passed.
     * \param settled Whether a sample must also have a firm constant.
     */
    static sptr make(const std::string& fill = "zero", bool settled = false);
};

using lock_gate_ff = lock_gate<float>;
using lock_gate_cc = lock_gate<gr_complex>;

} // namespace gr::unlimited
