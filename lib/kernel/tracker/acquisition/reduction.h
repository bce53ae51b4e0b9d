// SPDX-License-Identifier: GPL-3.0-or-later
// Lattice reduction after Lenstra, Lenstra and Lovász (LLL), which can be done in pieces.
#pragma once

#include "kernel/numeric/scalar.h"

#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// Turns a lattice's basis into one of short, nearly orthogonal vectors.
template <class S>
class Reduction
{
public:
    using Matrix = std::vector<std::vector<S>>;

    struct Strength {
        /// Lovász's δ: a column moves forward if that shrinks the squared volumes to this share.
        double shrinkage;
        /// Whether it may pass several columns at once. That finds shorter vectors, in 2 or 3 times
        /// as long.
        bool deep;
    };

    /// `basis` is by column, upper triangular, with a real diagonal. The vectors in `labels`, one
    /// for each column, are combined as the columns are. `axes`, if any, turn with the coordinates.
    Reduction(Matrix basis, Matrix labels, Matrix axes = {});

    /// Works until the basis is reduced, and then returns true, or until `operations` is used up.
    /// An operation is one multiplication and addition. A later call carries on, or after the end
    /// begins another pass.
    bool run(Strength strength, Index& operations);

    const Matrix& basis() const { return d_basis; }
    const Matrix& labels() const { return d_labels; }
    const Matrix& axes() const { return d_axes; }

private:
    int step(int column, Strength strength);
    int best_place(int column, double shrinkage) const;
    void shorten(int column, int by);
    void exchange(int column);

    int d_size, d_column = 1;
    Index d_exchanges_left, d_operations = 0;
    Matrix d_basis, d_labels, d_axes;
};

} // namespace gr::unlimited::kernel::tracker
