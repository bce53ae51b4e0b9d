// SPDX-License-Identifier: GPL-3.0-or-later
#include "continuity.h"

#include <utility>

namespace gr::unlimited
{
namespace
{

std::optional<double> number(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if (pmt::is_real(value) || pmt::is_integer(value))
        return pmt::to_double(value);
    return std::nullopt;
}

} // namespace

continuity::Reason continuity::take(const pmt::pmt_t& key, const pmt::pmt_t& value,
                                    std::uint64_t sample, double samp_rate)
{
    if (pmt::eq(key, d_time_key))
        return take_time(value, sample, d_rate.value_or(samp_rate));
    const bool rate = pmt::eq(key, d_rate_key);
    const auto now = rate || pmt::eq(key, d_freq_key) ? number(value) : std::nullopt;
    if (!now)
        return Reason::none;
    // Radios repeat these tags. A first one in mid-stream comes with a retune.
    const auto before = std::exchange(rate ? d_rate : d_freq, now);
    const bool changed = before ? *before != *now : sample > 0 && !(rate && *now == samp_rate);
    if (changed && rate && d_stamp && d_stamp->sample != sample)
        d_stamp.reset();
    return changed ? Reason::retune : Reason::none;
}

// UHD's form is a tuple of whole and fractional seconds; some sources give a pair.
continuity::Reason continuity::take_time(const pmt::pmt_t& value, std::uint64_t sample,
                                         double samp_rate)
{
    const bool tuple = pmt::is_tuple(value) && pmt::length(value) >= 2;
    if (!tuple && !pmt::is_pair(value))
        return Reason::none;
    const auto seconds = number(tuple ? pmt::tuple_ref(value, 0) : pmt::car(value));
    const auto fraction = number(tuple ? pmt::tuple_ref(value, 1) : pmt::cdr(value));
    if (!seconds || !fraction)
        return Reason::none;
    const auto before = std::exchange(d_stamp, stamp{sample, *seconds, *fraction});
    if (!before)
        return Reason::none;
    const double elapsed = (*seconds - before->seconds) + (*fraction - before->fraction);
    const double lost = elapsed * samp_rate - static_cast<double>(sample - before->sample);
    return std::abs(lost) <= 0.5 ? Reason::none : Reason::gap;
}

} // namespace gr::unlimited
