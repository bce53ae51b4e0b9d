// SPDX-License-Identifier: GPL-3.0-or-later
// Proposes where a run could begin: a short stretch of fold counts that some model predicts well.
#pragma once

#include "kernel/unfold/design.h"
#include "kernel/unfold/lattice.h"
#include "kernel/unfold/tape.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
class Seeder
{
public:
    using S = Wide<T>;

    /// A proposal. Its samples are on the tape, up to the present.
    struct Seed {
        const Model* model;
        double sigma;
        Index first;
        bool smooth; ///< It continues the samples before it with no large error.
    };

    Seeder(const Tape<T>& tape, const Design& design);

    /// The design's models, and then any that were remembered.
    const std::vector<Model>& bank() const { return d_bank; }
    int longest_order() const;

    /// From the folded samples in [earliest, now) alone.
    std::optional<Seed> blind(Index earliest, Index now);

    /// By predicting on from the recovered samples in [first, known).
    std::optional<Seed> onward(Index first, Index known, Index now);

    /// From the counts on the tape in [first, now), as they stand.
    std::optional<Seed> standing(Index first, Index now);

    /// Keeps the latest learned model, and the one for the hardest signal, for the next burst.
    void remember(const Model& model);

    /// The work done since the last call, as the number of samples that a glide could cover.
    Index take_bill();

private:
    /// The fold counts of a window that are likeliest under a model form a closest-point problem.
    struct Window {
        typename Lattice<S>::Matrix columns;
        Lattice<S> counts;
    };

    template <class Propose>
    std::optional<Seed> choose(Index fresh, Index now, Propose propose);
    const Window& lattice(std::size_t index);

    const Tape<T>& d_tape;
    const Design& d_design;
    std::vector<Model> d_bank;
    std::vector<std::optional<Window>> d_lattices;
    std::vector<S> d_x, d_best;
    Index d_bill = 0;
};

} // namespace gr::unlimited::kernel::unfold
