// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the fold counts that make a short window likeliest under a model.
#pragma once

#include "kernel/tracker/acquisition/lattice.h"
#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// The whitened prediction errors are linear in the counts, so this is a closest-point problem.
template <class S>
class WindowSolver
{
public:
    /// `size` is at most max_order + 1.
    WindowSolver(const Autoregression& fit, int size);

    /// Unfolds the `size` samples at `x`. The first keeps its count of zero.
    void unfold(S* x) const;

    /// Of one call, for the work budget.
    Index cost() const { return d_size * d_size * (3 + d_lattice.breadth()) / 8; }

private:
    int d_size;
    typename Lattice<S>::Matrix d_columns;
    Lattice<S> d_lattice;
};

} // namespace gr::unlimited::kernel::tracker
