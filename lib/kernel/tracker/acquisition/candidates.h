// SPDX-License-Identifier: GPL-3.0-or-later
// What the ways of starting share: trying each model of the bank on a few trial samples.
#pragma once

#include "kernel/tracker/acquisition/model_bank.h"
#include "kernel/tracker/acquisition/start.h"
#include "kernel/tracker/work_budget.h"

#include <functional>

namespace gr::unlimited::kernel::tracker
{

struct Candidate : Start {
    bool smooth; ///< It continues the samples before it with no large error.
};

template <class T>
class Candidates
{
public:
    using S = Wide<T>;

    Candidates(const Buffer<T>& buffer, const Design& design)
        : buffer(buffer), design(design), bank(design)
    {
    }

    /// Leaves in `x` the samples up to the present as the bank's model `index` recovers them, or
    /// nothing. Returns their largest error on the way from the samples before.
    using Recover = std::function<double(std::size_t index, std::vector<S>& x)>;

    /// The first model that predicts its last `trial_samples` convincingly, or failing that the
    /// best. Its samples from `fresh` on go on the buffer.
    std::optional<Candidate> choose(Index fresh, Index now, const Recover& recover);

    /// By predicting on from recovered samples.
    std::optional<Candidate> onward(Span known, Index now);

    /// From the counts on the buffer in [first, now), as they stand.
    std::optional<Candidate> standing(Index first, Index now);

    const Buffer<T>& buffer;
    const Design& design;
    ModelBank<S> bank;
    WorkBudget budget;

private:
    std::vector<S> d_x, d_best;
};

} // namespace gr::unlimited::kernel::tracker
