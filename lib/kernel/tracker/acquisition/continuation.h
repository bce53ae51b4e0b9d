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

/// A bridge is the only start that is allowed while it lasts, since any other would forget the
/// constant.
inline bool waits_for_bridge(const SpectrumPolicy& policy, const Past& past)
{
    return past.bridging && !policy.unwraps;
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
                Start start = inheriting(*found);
                // Where any spectrum goes, a smooth bridge from an unproven run proves nothing.
                if (!std::exchange(past.last_run, std::nullopt) &&
                    !d_candidates.design.problem.policy.trusts_band)
                    start.anchor = Anchor::none;
                return start;
            }
        if (!past.last_run || waits_for_bridge(d_candidates.design.problem.policy, past))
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
    Start inheriting(Start start) const
    {
        const Design& design = d_candidates.design;
        // With no bound, nothing would catch a wrong slope in time.
        const bool unchecked = design.problem.amplitude_known &&
                               design.slope_samples > design.problem.policy.longest_slope_check;
        start.constant = Constant::inherited;
        start.anchor = unchecked ? Anchor::tones_and_slope : Anchor::tones;
        return start;
    }

    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::tracker
