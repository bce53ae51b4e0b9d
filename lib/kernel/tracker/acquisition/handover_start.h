// SPDX-License-Identifier: GPL-3.0-or-later
// Starts on samples that another unfolder has recovered, with other settings.
#pragma once

#include "kernel/tracker/acquisition/candidates.h"

namespace gr::unlimited::kernel::tracker
{

template <class T>
class HandoverStart final : public StartMethod
{
public:
    explicit HandoverStart(Candidates<T>& candidates) : d_candidates(candidates) {}

    std::optional<Start> propose(const Timeline& time, Past& past) override
    {
        auto found = std::exchange(past.handed_over, false) ? d_candidates.standing(0, time.now)
                                                            : std::nullopt;
        if (!found)
            return std::nullopt;
        found->constant = Constant::kept;
        found->anchor = Anchor::tones_and_slope;
        return found;
    }

private:
    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::tracker
