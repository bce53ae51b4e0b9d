// SPDX-License-Identifier: GPL-3.0-or-later
// Starts in mid-signal, from the latest folded samples and a model of the bank.
#pragma once

#include "kernel/tracker/acquisition/candidates.h"
#include "kernel/tracker/acquisition/differences.h"

namespace gr::unlimited::kernel::tracker
{

template <class T>
class BlindStart final : public StartMethod
{
public:
    using S = Wide<T>;

    explicit BlindStart(Candidates<T>& candidates) : d_candidates(candidates) {}

    std::optional<Start> propose(const Timeline& time, Past& past) override
    {
        if (past.bridging)
            return std::nullopt;
        auto found = d_candidates.choose(past.earliest, time.now, [&](auto index, auto& x) {
            recover(index, {past.earliest, time.now}, x);
            return INFINITY;
        });
        if (!found)
            return std::nullopt;
        centre(d_candidates.buffer, found->first, time.now);
        found->constant = past.at_rest ? Constant::from_rest : Constant::by_mean;
        return found;
    }

private:
    /// With rms errors near the 0.29 fold steps of pure chance, no start succeeds.
    static constexpr double hopeless_error = 0.25;

    /// Solves the model's window, and predicts the trial samples after it.
    void recover(std::size_t index, Span allowed, std::vector<S>& x)
    {
        const Buffer<T>& buffer = d_candidates.buffer;
        const Model& model = d_candidates.bank.models()[index];
        const Index size = window(model), first = allowed.end - trial_samples - size;
        if (model.expected > hopeless_error || first < allowed.first)
            return;
        for (Index k = first; k < allowed.end; ++k) {
            if (!buffer.usable(buffer.input(k)))
                return x.clear();
            x.push_back(buffer.input(k));
        }
        if (model.binomial)
            return unfold_by_differences(x.data(), x.size(), model.fit.zeros);
        const WindowSolver<S>& solver = d_candidates.bank.solver(index);
        solver.unfold(x.data());
        d_candidates.budget.spend(rail_count<T> * solver.cost());
        model.unfold(x.data() + size, x.data() + x.size());
    }

    Candidates<T>& d_candidates;
};

} // namespace gr::unlimited::kernel::tracker
