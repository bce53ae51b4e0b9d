// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/output/reporter.h"

namespace gr::unlimited::kernel
{

std::optional<Reporter::Event> Reporter::take(Mark mark, bool firm, Index sample)
{
    const bool changed = sample == 0 || (mark == 0) != (d_mark == 0);
    const bool repaired = mark == repaired_mark;
    d_mark = mark;
    const bool settling = d_settled != (firm && recovered(mark));
    d_settled ^= settling;

    // Outside a lock, a run's own repairs and doubts are no news.
    auto reason = reason_of(mark);
    if ((mark & unverified) && reason <= Reason::slip && !(changed && reason == Reason::slip))
        reason = changed ? Reason::acquiring : d_reason;
    if (reason == Reason::repaired && !repaired)
        reason = Reason::acquiring;
    const bool news = changed || settling || repaired || reason != d_reason;
    d_reason = reason;

    d_repaired += repaired;
    d_slips += is_fault(reason) && !d_counted;
    d_counted = mark != 0 && (d_counted || is_fault(reason) || reason >= Reason::gap);
    if (!news)
        return std::nullopt;
    return Event{sample, mark == 0, changed, d_settled, settling, reason, d_slips, d_repaired};
}

} // namespace gr::unlimited::kernel
