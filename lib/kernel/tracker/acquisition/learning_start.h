// SPDX-License-Identifier: GPL-3.0-or-later
// Starts in mid-signal with no model, by searching for the spectrum.
#pragma once

#include "kernel/tracker/acquisition/spectrum_search.h"
#include "kernel/tracker/acquisition/start.h"
#include "kernel/tracker/work_budget.h"

namespace gr::unlimited::kernel::tracker
{

/// A search can take a hundred times as long as an attempt with known models, so it has a budget of
/// its own, and is spread over the samples in pieces.
template <class T>
class LearningStart final : public StartMethod
{
public:
    using S = Wide<T>;

    LearningStart(const Buffer<T>& buffer, const Problem& problem, Allowance allowance);

    /// Does the next piece of the search, if that is due.
    std::optional<Start> propose(const Timeline& time, Past& past) override;
    Index due() const { return d_due; }

    /// The next search is for a signal that may have changed, and can afford its quick attempts.
    void refresh();

    /// Takes `operations` from the budget. Returns the samples that must pass before any more.
    Index pay(Index operations, Index now);

private:
    const Buffer<T>& d_buffer;
    const Allowance d_allowance;
    SpectrumSearch<S> d_search;
    WorkBudget d_budget;
    Index d_due = 0, d_earned_until = 0;
    std::vector<S> d_folded;
    Model d_model;
};

} // namespace gr::unlimited::kernel::tracker
