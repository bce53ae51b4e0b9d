// SPDX-License-Identifier: GPL-3.0-or-later
// Starts on the promise that the stream begins within the threshold.
#pragma once

#include "kernel/tracker/acquisition/candidates.h"

namespace gr::unlimited::kernel::tracker
{

template <class T>
class RestStart final : public StartMethod
{
public:
    explicit RestStart(Candidates<T>& candidates) : d_candidates(candidates) {}

    std::optional<Start> propose(const Timeline& time, Past& past) override
    {
        if (!past.at_rest || time.now > 2 * max_order || past.earliest > 0)
            return std::nullopt;
        const Buffer<T>& buffer = d_candidates.buffer;
        for (Index k = 0; k < shortest_known; ++k)
            buffer.write(k, buffer.usable(buffer.input(k)) ? buffer.input(k) : 0, unverified);
        auto found = d_candidates.onward({0, shortest_known}, time.now);
        if (!found)
            return std::nullopt;
        found->constant = Constant::from_rest;
        found->anchor = Anchor::tones_and_slope;
        return found;
    }

private:
    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::tracker
