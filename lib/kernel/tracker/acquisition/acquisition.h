// SPDX-License-Identifier: GPL-3.0-or-later
// Looks for a start: tries each way in turn, as often as the work budget allows.
#pragma once

#include "kernel/tracker/acquisition/candidates.h"
#include "kernel/tracker/acquisition/learning_start.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{

template <class T>
class Acquisition
{
public:
    Acquisition(const Buffer<T>& buffer, const Design& design, Allowance allowance);

    std::optional<Start> attempt(const Timeline& time, Past& past);

    /// Pays for a start that has not failed at once, and so will be verified.
    void pay_for_verification();
    /// Pays for examining a learned spectrum. Returns when the budget allows that again.
    Index pay_for_examination(Index operations, Index now)
    {
        return now + (operations ? d_learning->pay(operations, now) : 0);
    }
    /// After a lock or a restart, the first attempts come quickly.
    void refill_budget();

    /// When the samples since the last fault will do for a first attempt,
    Index first_attempt(const Timeline& time, const Past& past);
    /// and when the budget allows another.
    Index next_attempt(const Timeline& time);

    ModelBank<Wide<T>>& bank() { return d_candidates.bank; }

private:
    Candidates<T> d_candidates;
    std::vector<std::unique_ptr<StartMethod>> d_methods;
    /// If the spectrum is learned. It goes at its own pace, between the attempts of the others.
    std::optional<LearningStart<T>> d_learning;
    Index d_rate = 1; ///< What each sample earns for the others.
    Index d_earned_until = 0, d_methods_due = 0;
};

} // namespace gr::unlimited::kernel::tracker
