// SPDX-License-Identifier: GPL-3.0-or-later
// The models that a run may start with: the design's, and any learned from this stream.
#pragma once

#include "kernel/unfold/acquisition/window_solver.h"
#include "kernel/unfold/design/design.h"

namespace gr::unlimited::kernel::unfold
{

template <class S>
class ModelBank
{
public:
    explicit ModelBank(const Design& design)
        : d_designed(design.bank.size()), d_models(design.bank), d_solvers(d_designed + 2)
    {
        if (!d_models[0].binomial)
            solver(0);
    }

    const std::vector<Model>& models() const { return d_models; }

    /// Which model to try in this `turn`: what was learned comes before what was declared.
    std::size_t index(std::size_t turn) const { return (d_designed + turn) % d_models.size(); }

    int longest_order() const
    {
        int order = 0;
        for (const Model& model : d_models)
            order = std::max(order, model.order);
        return order;
    }

    /// Keeps the latest learned model, and the one for the hardest signal, for the next burst.
    void remember(const Model& model)
    {
        constexpr double nearly_as_hard = 0.8;
        d_models.resize(d_designed + 2, model);
        const bool hardest = model.expected > nearly_as_hard * d_models.back().expected;
        for (std::size_t index = d_designed; index <= d_designed + hardest; ++index) {
            d_models[index] = model;
            d_solvers[index].reset();
        }
    }

    const WindowSolver<S>& solver(std::size_t index)
    {
        if (!d_solvers[index])
            d_solvers[index].emplace(d_models[index].fit, window(d_models[index]));
        return *d_solvers[index];
    }

private:
    std::size_t d_designed;
    std::vector<Model> d_models;
    std::vector<std::optional<WindowSolver<S>>> d_solvers;
};

} // namespace gr::unlimited::kernel::unfold
