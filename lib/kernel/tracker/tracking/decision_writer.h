// SPDX-License-Identifier: GPL-3.0-or-later
// Puts the search's decisions on the buffer, marked by how far they can be trusted.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/monitors/margins.h"
#include "kernel/tracker/tracking/search.h"

namespace gr::unlimited::kernel::tracker
{

template <class T>
class DecisionWriter
{
public:
    using Decision = typename Search<Wide<T>>::Decision;

    /// If `strict`, a decision that the search overrules is marked as a slip.
    DecisionWriter(const Buffer<T>& buffer, bool strict) : d_buffer(buffer), d_strict(strict) {}

    /// A run begins, unverified.
    void begin()
    {
        d_plain = unverified;
        d_doubt_until = 0;
        d_wrongly_published = false;
    }
    void lock() { d_plain = 0; }
    bool locked() const { return d_plain == 0; }

    /// The mark of a sample about which there is nothing to say.
    Mark plain() const { return d_plain; }

    void doubt(Index from, Index to) const
    {
        std::fill_n(&d_buffer.mark_at(from), to - from, d_plain | mark(Reason::doubt));
    }

    /// Writes a final decision. Samples before `published` have left.
    void write(Index k, const Decision& decision, Index published)
    {
        if (decision.margin < certainty)
            d_doubt_until = std::max(d_doubt_until, decision.disputed_until + 1);
        const bool left_locked = k < published && d_buffer.mark_at(k) == 0;
        const auto was = left_locked ? d_buffer.count(k) : Wide<T>(0);
        d_buffer.write(k, decision.value, mark_for(k, decision.verdict, false));
        d_wrongly_published |=
            left_locked && (decision.verdict == Verdict::erased || was != d_buffer.count(k));
    }

    /// Writes the best guess at a sample that must leave before it is decided.
    void write_early(Index k, const Decision& guess, double cusum)
    {
        // Once in doubt, trust returns only with the full margin and ordinary errors.
        d_early_doubt = d_early_doubt ? guess.margin < certainty || cusum > Cusum::ordinary
                                      : guess.margin < early_certainty || cusum > early_alarm;
        d_buffer.write(k, guess.value, mark_for(k, guess.verdict, d_early_doubt));
    }
    void end_early_doubt() { d_early_doubt = false; }

    /// A sample has left as locked, and its count has changed since. The next to leave must say so.
    bool owes_slip() const { return d_wrongly_published; }
    bool take_slip() { return std::exchange(d_wrongly_published, false); }

private:
    /// An early guess is locked with this many nats in hand, and a CUSUM well short of the alarm.
    static constexpr double early_certainty = 5, early_alarm = 0.8 * usual_sensitivity.alarm;

    Mark mark_for(Index k, Verdict verdict, bool doubtful) const
    {
        if (verdict == Verdict::erased)
            return d_plain | repaired_mark;
        if (verdict == Verdict::overruled && d_strict)
            return d_plain | mark(Reason::slip);
        return d_plain | mark(doubtful || k < d_doubt_until ? Reason::doubt : Reason::none);
    }

    const Buffer<T>& d_buffer;
    const bool d_strict;
    Mark d_plain = unverified;
    Index d_doubt_until = 0;
    bool d_early_doubt = false, d_wrongly_published = false;
};

} // namespace gr::unlimited::kernel::tracker
