// SPDX-License-Identifier: GPL-3.0-or-later
// Proposes where a run could begin: a short stretch of fold counts that some model predicts well.
#pragma once

#include "kernel/unfold/acquisition/lattice.h"
#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/design.h"

namespace gr::unlimited::kernel::unfold
{

template <class T>
class Candidates
{
public:
    using S = Wide<T>;

    /// A proposal. Its samples are on the buffer, up to the present.
    struct Candidate {
        const Model* model;
        double sigma;
        Index first;
        bool smooth; ///< It continues the samples before it with no large error.
    };

    Candidates(const Buffer<T>& buffer, const Design& design);

    /// The design's models, and then any that were remembered.
    const std::vector<Model>& bank() const { return d_bank; }
    int longest_order() const;

    /// From the folded samples in [earliest, now) alone.
    std::optional<Candidate> blind(Index earliest, Index now);

    /// By predicting on from the recovered samples in [first, known).
    std::optional<Candidate> onward(Index first, Index known, Index now);

    /// From the counts on the buffer in [first, now), as they stand.
    std::optional<Candidate> standing(Index first, Index now);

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
    std::optional<Candidate> choose(Index fresh, Index now, Propose propose);
    const Window& lattice(std::size_t index);

    const Buffer<T>& d_buffer;
    const Design& d_design;
    std::vector<Model> d_bank;
    std::vector<std::optional<Window>> d_lattices;
    std::vector<S> d_x, d_best;
    Index d_bill = 0;
};

} // namespace gr::unlimited::kernel::unfold
