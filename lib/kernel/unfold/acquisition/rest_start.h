// SPDX-License-Identifier: GPL-3.0-or-later
// Starts on the promise that the stream begins within the threshold.
#pragma once

#include "kernel/unfold/acquisition/candidates.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
class RestStart final : public StartMethod
{
public:
    explicit RestStart(Candidates<T>& candidates) : d_candidates(candidates) {}

    // It takes the filler's guess if that fits, and else predicts on from samples without a fold.
    std::optional<Start> propose(const Timeline& time, Past& past) override
    {
        if (!past.at_rest || time.now > 2 * max_order || past.earliest > 0)
            return std::nullopt;
        const Buffer<T>& buffer = d_candidates.buffer;
        auto found = d_candidates.standing(0, time.now);
        for (Index known : {shortest_known, time.now - trial_samples}) {
            if (found)
                break;
            for (Index k = 0; k < known; ++k)
                buffer.write(k, buffer.usable(buffer.input(k)) ? buffer.input(k) : 0, unverified);
            found = d_candidates.onward({0, known}, time.now);
        }
        if (!found)
            return std::nullopt;
        bool still = true;
        for (Index k = 0; k < shortest_known; ++k)
            still &= buffer.count(k) == Wide<T>(0);
        found->constant = Constant::from_rest;
        found->anchor = still ? Anchor::tones_and_slope : Anchor::none;
        return found;
    }

private:
    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::unfold
