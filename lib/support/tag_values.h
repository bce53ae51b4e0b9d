// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <optional>
#include <pmt/pmt.h>

namespace gr::unlimited
{

//! The key of a tag on a sample that does not continue those before it.
inline const pmt::pmt_t& gap_key()
{
    static const pmt::pmt_t key = pmt::intern("gap");
    return key;
}

//! Any real number, in whichever of PMT's types it comes.
inline std::optional<double> number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if (pmt::is_real(value) || pmt::is_integer(value))
        return pmt::to_double(value);
    return std::nullopt;
}

//! The value of an rx_time tag.
struct radio_time {
    double seconds;
    double fraction;
};

//! UHD's form is a tuple of whole and fractional seconds; some sources give a pair.
inline std::optional<radio_time> read_time(const pmt::pmt_t& value)
{
    const bool tuple = pmt::is_tuple(value) && pmt::length(value) >= 2;
    if (!tuple && !pmt::is_pair(value))
        return std::nullopt;
    const auto seconds = number(tuple ? pmt::tuple_ref(value, 0) : pmt::car(value));
    const auto fraction = number(tuple ? pmt::tuple_ref(value, 1) : pmt::cdr(value));
    if (!seconds || !fraction)
        return std::nullopt;
    return radio_time{*seconds, *fraction};
}

} // namespace gr::unlimited
