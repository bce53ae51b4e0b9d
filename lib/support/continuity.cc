// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/continuity.h"

#include <cmath>

namespace gr::unlimited
{

continuity::Reason continuity::take(tag_iterator first, tag_iterator last, std::uint64_t sample,
                                    double samp_rate)
{
    static const pmt::pmt_t time_key = pmt::intern("rx_time"), rate_key = pmt::intern("rx_rate"),
                            freq_key = pmt::intern("rx_freq");
    std::optional<radio_time> time;
    std::optional<double> rate, freq;
    bool marked = false;
    for (auto tag = first; tag != last; ++tag) {
        if (pmt::eq(tag->key, time_key))
            time = read_time(tag->value);
        else if (pmt::eq(tag->key, rate_key))
            rate = number(tag->value);
        else if (pmt::eq(tag->key, freq_key))
            freq = number(tag->value);
        marked |= pmt::eq(tag->key, gap_key());
    }

    // A first rx_rate or rx_freq in mid-stream comes with a retune.
    const bool new_rate = rate && (d_rate ? rate != d_rate : sample > 0 && rate != samp_rate);
    const bool new_freq = freq && (d_freq ? freq != d_freq : sample > 0);
    // gr-soapy repeats both after an overflow. It adds rx_time only if the radio has a clock.
    const bool repeated = rate && freq && rate == d_rate && freq == d_freq;
    d_rate = rate ? rate : d_rate;
    d_freq = freq ? freq : d_freq;
    if (new_rate)
        forget_time();
    bool gap = repeated || marked;
    if (time) {
        const verdict found = judge({*time, sample}, samp_rate);
        gap =
            rate ? d_segments.begins_with_gap(first, last, found == verdict::unchanged, d_clockless)
                 : marked;
        gap |= found == verdict::jumps;
    }
    return new_rate || new_freq ? Reason::retune : gap ? Reason::gap : Reason::none;
}

bool continuity::stamp::leads_to(const stamp& later, double samp_rate, double rx_rate) const
{
    const double elapsed = (later.seconds - seconds) + (later.fraction - fraction);
    const auto off = [&](double rate) {
        return std::abs(elapsed * rate - static_cast<double>(later.sample - sample));
    };
    return off(rx_rate) <= 0.5 || (rx_rate != samp_rate && off(samp_rate) <= 1.5);
}

continuity::verdict continuity::judge(const stamp& now, double samp_rate)
{
    const double rx_rate = d_rate.value_or(samp_rate);
    const bool exact = !d_clock || d_clock->exact.leads_to(now, samp_rate, rx_rate);
    if (!exact) {
        stamp& latest = d_clock->latest;
        const bool unchanged = now.seconds == latest.seconds && now.fraction == latest.fraction;
        if (unchanged || latest.leads_to(now, samp_rate, rx_rate)) {
            latest = now;
            return unchanged ? verdict::unchanged : verdict::continues;
        }
    }
    if (!d_clock || !exact)
        d_clockless = now.seconds == 0 && now.fraction == 0;
    d_clock = clock{now, now};
    return exact ? verdict::continues : verdict::jumps;
}

} // namespace gr::unlimited
