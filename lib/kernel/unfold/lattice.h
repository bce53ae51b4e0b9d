// SPDX-License-Identifier: GPL-3.0-or-later
// Blind acquisition by integer least squares.
#pragma once

#include "kernel/unfold/model.h"

namespace gr::unlimited::kernel::unfold
{

/// Finds the fold counts that make a window of folded samples most likely under a model. The
/// whitened lattice of counts is LLL-reduced once; each solution is then one nearest-plane pass.
template <class S>
class Lattice
{
public:
    Lattice(const Autoregression& fit, int window);

    /// Adds fold counts to the `window` samples at `x`. The first keeps its count of zero.
    void solve(S* x) const;

private:
    using Matrix = std::vector<std::vector<S>>;

    void reduce();
    void shorten(int column, int by);
    void exchange(int column);

    // Unknown i is the count of sample d_size - i, which makes the basis upper triangular.
    int d_size;
    Matrix d_basis;  ///< By column.
    Matrix d_counts; ///< The fold counts that each column stands for.
    Matrix d_whiten; ///< By row: takes samples into the basis's coordinates.
};

} // namespace gr::unlimited::kernel::unfold
