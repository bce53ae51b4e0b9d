// SPDX-License-Identifier: GPL-3.0-or-later
// Turns marks into what the user sees: changes of lock, and counts of faults.
#pragma once

#include "kernel/output/marks.h"

#include <optional>

namespace gr::unlimited::kernel
{

/// Reads the marks of consecutive output samples.
class Reporter
{
public:
    struct Event {
        Index sample;
        bool locked;
        bool changed;           ///< Lock differs from the sample before, or this is the first.
        bool settled, settling; ///< The second says that the first has changed.
        Reason reason;
        std::uint64_t slips, repaired;
    };

    /// Calls `tell` at the first sample, each change of lock or of being settled, each new reason
    /// and each repair. Without `firm`, no sample is settled.
    template <class Tell>
    void read(const Mark* marks, Index count, Tell tell, const std::uint8_t* firm = nullptr)
    {
        for (Index from = 0, to; from < count; from = to) {
            to = marks[from] == repaired_mark ? from + 1
                                              : end_of_mark(marks, from, count, marks[from]);
            to = firm ? end_of_mark(firm, from, to, firm[from]) : to;
            if (const auto event = take(marks[from], firm && firm[from], d_read + from))
                tell(*event);
            d_unlocked += marks[from] ? to - from : 0;
        }
        d_read += count;
    }

    Index samples() const { return d_read; }
    bool locked() const { return d_mark == 0; }
    bool settled() const { return d_settled; }
    Reason reason() const { return d_reason; }
    Index unlocked() const { return d_unlocked; }
    std::uint64_t slips() const { return d_slips; }
    std::uint64_t repaired() const { return d_repaired; }

private:
    std::optional<Event> take(Mark mark, bool firm, Index sample);

    Index d_read = 0, d_unlocked = 0;
    bool d_settled = false;
    Mark d_mark = unverified;
    Reason d_reason = Reason::acquiring;
    bool d_counted = true; ///< The present stretch without lock is not, or already is, a slip.
    std::uint64_t d_slips = 0, d_repaired = 0;
};

} // namespace gr::unlimited::kernel
