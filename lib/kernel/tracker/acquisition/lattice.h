// SPDX-License-Identifier: GPL-3.0-or-later
// Integer least squares, as in GNSS ambiguity resolution.
#pragma once

#include "kernel/tracker/acquisition/reduction.h"
#include "kernel/tracker/design/problem.h"

#include <array>

namespace gr::unlimited::kernel::tracker
{

/// The whole multiples of some columns; Gaussian integers if complex. It is LLL-reduced once, and
/// each closest point then takes one nearest-plane pass.
template <class S>
class Lattice
{
public:
    using Matrix = typename Reduction<S>::Matrix;
    using Integers = std::array<S, max_order>;

    /// `noise` is the rms distance of a target from its point, in each dimension.
    Lattice(Matrix columns, double noise);

    /// The multiple of each column in the point closest to `target`.
    Integers closest(const S* target) const;

    /// A target of less than this squared length is closest to the origin.
    double packing() const { return d_packing; }

    /// A basis of short vectors, as multiples of the columns.
    const Matrix& short_vectors() const { return d_reduced.labels(); }

    /// The candidates that a pass weighs side by side: one, unless the planes lie close.
    int breadth() const { return d_breadth; }

private:
    struct Candidate {
        double cost;
        /// Below the level in hand, what is left of the target; from there up, the multiples taken.
        Integers values;
    };

    static constexpr int max_breadth = 16;

    void nearest_plane(S* values) const;
    Candidate nearest_planes(const Candidate& start) const;

    int d_size;
    int d_breadth = 1;
    double d_packing = INFINITY;
    Reduction<S> d_reduced; ///< Each column is labelled with its multiples of the original ones.
};

} // namespace gr::unlimited::kernel::tracker
