// SPDX-License-Identifier: GPL-3.0-or-later
// Finds gaps whose two sides happen to fit, up to whole folds, too well for any one error to show.
#pragma once

#include "kernel/unfold/model.h"
#include "kernel/unfold/tape.h"

namespace gr::unlimited::kernel::unfold
{

/// The likelihood ratio of a seam at a sample: the samples after it are predicted once from all
/// before them, and once from only those after the seam. It costs several times the unfolding.
template <class T>
class Seams
{
public:
    /// The samples that a test needs on each side.
    static constexpr int reach = max_order;
    /// The most that one call tests.
    static constexpr int batch = 256;

    struct Seam {
        Index at;
        double nats;
    };

    /// `model` is the best predictor of `reach` samples for the declared signal.
    Seams(const Tape<T>& tape, const Model& model) : d_tape(tape), d_model(model) {}

    /// Forgets the size of the errors.
    void begin() { d_weight = 0; }

    /// The likeliest seam in [from, to). Ordinary errors are no smaller than `floor`.
    Seam likeliest(Index from, Index to, double floor);

private:
    static constexpr int length = batch + 2 * reach;

    const Tape<T>& d_tape;
    const Model& d_model;
    std::array<Wide<T>, length> d_forward, d_backward, d_longest;
    std::array<double, batch> d_nats;
    std::array<double, reach + 1> d_powers{}; ///< Of the errors at each order, per rail.
    double d_weight = 0;
};

} // namespace gr::unlimited::kernel::unfold
