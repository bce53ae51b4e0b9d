// SPDX-License-Identifier: GPL-3.0-or-later
// Starts by continuing the last run, which keeps its constant.
#pragma once

#include "kernel/tracker/acquisition/candidates.h"

namespace gr::unlimited::kernel::tracker
{

/// The first sample at which every model has enough clear samples to be tried.
template <class S>
Index continuable_at(const ModelBank<S>& bank, const Past& past)
{
    return past.earliest + bank.longest_order() + trial_samples;
}

/// Takes the filler's bridge if it fits, and else predicts across the fault.
template <class T>
class Continuation final : public StartMethod
{
public:
    explicit Continuation(Candidates<T>& candidates) : d_candidates(candidates) {}

    std::optional<Start> propose(const Timeline& time, Past& past) override
    {
        if (time.now < continuable_at(d_candidates.bank, past))
            return std::nullopt;
        if (past.bridging)
            if (const auto found = d_candidates.standing(past.earliest, time.now)) {
                past.last_run.reset();
                return inheriting(*found);
            }
        // While it lasts, any other start would forget the constant.
        if (!past.last_run || past.bridging)
            return std::nullopt;

        const Span last = *std::exchange(past.last_run, std::nullopt);
        auto found =
            last.end - max_order < time.held() ? std::nullopt : d_candidates.onward(last, time.now);
        if (!found)
            return std::nullopt;
        for (Index k = last.end; k < past.earliest; ++k)
            d_candidates.buffer.mark_at(k) |= mark(past.why);
        found->first = past.earliest;
        return found->smooth ? inheriting(*found) : *found;
    }

private:
    static Start inheriting(Start start)
    {
        start.constant = Constant::inherited;
        start.anchor = Anchor::tones;
        return start;
    }

    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::tracker
