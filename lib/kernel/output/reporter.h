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
        bool changed; ///< Lock differs from the sample before, or this is the first.
        Reason reason;
        std::uint64_t slips, repaired;
    };

    /// Calls `tell` at the first sample, each change of lock, each new reason and each repair.
    template <class Tell>
    void read(const Mark* marks, Index count, Tell tell)
    {
        for (Index i = 0; i < count; ++i) {
            if (d_read + i > 0 && d_mark != repaired_mark)
                i = end_of_mark(marks, i, count, d_mark);
            if (i < count)
                if (const auto event = take(marks[i], d_read + i))
                    tell(*event);
        }
        d_read += count;
    }

    Index samples() const { return d_read; }
    bool locked() const { return d_mark == 0; }
    std::uint64_t slips() const { return d_slips; }
    std::uint64_t repaired() const { return d_repaired; }

private:
    std::optional<Event> take(Mark mark, Index sample);

    Index d_read = 0;
    Mark d_mark = unverified;
    Reason d_reason = Reason::acquiring;
    bool d_counted = true; ///< The present stretch without lock is not, or already is, a slip.
    std::uint64_t d_slips = 0, d_repaired = 0;
};

} // namespace gr::unlimited::kernel
