// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>
#include <gnuradio/unlimited/api.h>

namespace gr::unlimited
{

/*!
 * \brief Folds each rail onto [-threshold, threshold): an ideal modulo converter's front end.
 *
 * The result is exact for every finite input, with the threshold rounded to single precision.
 * NaN and infinity give NaN.
 */
template <class T>
class UNLIMITED_API folder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<folder<T>>;

    //! \param threshold The paper's λ, from 1e-30 to 1e30.
    static sptr make(double threshold);

    virtual double threshold() const = 0;
    virtual void set_threshold(double threshold) = 0;
};

using folder_ff = folder<float>;
using folder_cc = folder<gr_complex>;

} // namespace gr::unlimited
