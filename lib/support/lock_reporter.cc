// SPDX-License-Identifier: GPL-3.0-or-later
#include "support/lock_reporter.h"

#include <gnuradio/block_detail.h>
#include <utility>

namespace gr::unlimited
{
namespace
{

constexpr std::chrono::seconds pause_between_log_lines(5);

} // namespace

void lock_reporter::reset()
{
    d_reporter = {};
    d_slips_seen = 0;
    d_quiet_until = {};
}

void lock_reporter::read(const kernel::Mark* marks, const std::uint8_t* firm, int count,
                         std::uint64_t offset, double margin)
{
    const bool repeated = std::exchange(d_tag_due, false);
    if (repeated)
        add_tag(offset, d_lock_key, marks[0] == 0);
    if (repeated && d_reporter.settled() && firm[0] && kernel::recovered(marks[0]))
        add_tag(offset, d_settled_key, true);

    const auto first = d_reporter.samples();
    d_reporter.read(
        marks, count,
        [&](const Event& event) {
            const std::uint64_t at = offset + (event.sample - first);
            if (event.changed && !(repeated && at == offset))
                add_tag(at, d_lock_key, event.locked);
            if (event.settling)
                add_tag(at, d_settled_key, event.settled);
            if (event.reason == kernel::Reason::repaired)
                add_tag(at, d_repaired_key, true);
            publish(event, at, margin);
            log_slip(event, at);
        },
        firm);
}

void lock_reporter::add_tag(std::uint64_t offset, const pmt::pmt_t& key, bool value)
{
    tag_t tag;
    tag.offset = offset;
    tag.key = key;
    tag.value = pmt::from_bool(value);
    tag.srcid = d_block.alias_pmt();
    for (int port = 0; port < d_block.detail()->noutputs(); ++port)
        d_block.detail()->add_item_tag(port, tag);
}

void lock_reporter::publish(const Event& event, std::uint64_t offset, double margin)
{
    pmt::pmt_t status = pmt::make_dict();
    const auto add = [&](const char* key, const pmt::pmt_t& value) {
        status = pmt::dict_add(status, pmt::mp(key), value);
    };
    add("lock", pmt::from_bool(event.locked));
    add("settled", pmt::from_bool(event.settled));
    add("reason", pmt::mp(name(event.reason)));
    add("offset", pmt::from_uint64(offset));
    add("margin", pmt::from_double(margin));
    add("slips", pmt::from_uint64(event.slips));
    add("repaired", pmt::from_uint64(event.repaired));
    d_block.message_port_pub(status_port(), status);
}

void lock_reporter::log_slip(const Event& event, std::uint64_t offset)
{
    if (std::exchange(d_slips_seen, event.slips) == event.slips)
        return;
    const auto now = std::chrono::steady_clock::now();
    if (now < d_quiet_until)
        return;
    d_quiet_until = now + pause_between_log_lines;
    d_log->warn("lost lock at sample {} ({}); slips so far: {}", offset, name(event.reason),
                event.slips);
}

} // namespace gr::unlimited
