// SPDX-License-Identifier: GPL-3.0-or-later
// The models that a run may start with: the design's, and any learned from this stream.
#pragma once

#include "kernel/tracker/acquisition/window_solver.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

/// The solver for `size` samples under a model that belongs to the design itself.
template <class S>
const WindowSolver<S>& designed_solver(const Design& design, const Model& model, int size)
{
    return design.window_solvers.get({&model, size},
                                     [&] { return WindowSolver<S>(model.fit, size); });
}

template <class S>
class ModelBank
{
public:
    explicit ModelBank(const Design& design)
        : d_design(design), d_designed(design.bank.size()), d_models(design.bank)
    {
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
            d_learned_solvers[index - d_designed].reset();
        }
    }

    const WindowSolver<S>& solver(std::size_t index)
    {
        if (index < d_designed)
            return designed_solver<S>(d_design, d_design.bank[index], window(d_models[index]));
        auto& solver = d_learned_solvers[index - d_designed];
        if (!solver)
            solver.emplace(d_models[index].fit, window(d_models[index]));
        return *solver;
    }

private:
    const Design& d_design;
    std::size_t d_designed;
    std::vector<Model> d_models;
    std::array<std::optional<WindowSolver<S>>, 2> d_learned_solvers;
};

} // namespace gr::unlimited::kernel::tracker
