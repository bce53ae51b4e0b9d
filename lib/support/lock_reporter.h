// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/output/reporter.h"
#include <chrono>
#include <gnuradio/block.h>

namespace gr::unlimited
{

//! Turns the marks of a block's output into `lock`, `settled` and `repaired` tags, `status`
//! messages and log.
class lock_reporter
{
public:
    static pmt::pmt_t status_port() { return pmt::mp("status"); }

    lock_reporter(gr::block& block, gr::logger_ptr log) : d_block(block), d_log(std::move(log)) {}

    //! Begins a new run, with its totals at 0.
    void reset();

    //! Gives the next sample those tags even if nothing changes there.
    void repeat_tags() { d_tag_due = true; }

    //! Takes the marks of `count` > 0 samples, of which the first is the output's item `offset`.
    void read(const kernel::Mark* marks, const std::uint8_t* firm, int count, std::uint64_t offset,
              double margin);

    const kernel::Reporter& totals() const { return d_reporter; }

private:
    using Event = kernel::Reporter::Event;

    void add_tag(std::uint64_t offset, const pmt::pmt_t& key, bool value);
    void publish(const Event& event, std::uint64_t offset, double margin);
    void log_slip(const Event& event, std::uint64_t offset);

    gr::block& d_block;
    const gr::logger_ptr d_log;
    const pmt::pmt_t d_lock_key = pmt::mp("lock"), d_repaired_key = pmt::mp("repaired");
    const pmt::pmt_t d_settled_key = pmt::mp("settled");
    kernel::Reporter d_reporter;
    bool d_tag_due = false;
    std::uint64_t d_slips_seen = 0;
    std::chrono::steady_clock::time_point d_quiet_until;
};

} // namespace gr::unlimited
