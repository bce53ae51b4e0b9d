// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/reduction.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// What a division or a square root takes, with the branch that waits for it.
constexpr int slow_operation = 16;

} // namespace

// Exact arithmetic would end by itself; the limit on exchanges covers rounding in a degenerate
// basis.
template <class S>
Reduction<S>::Reduction(Matrix basis, Matrix labels, Matrix axes)
    : d_size(static_cast<int>(basis.size())), d_exchanges_left(200 * d_size * d_size),
      d_basis(std::move(basis)), d_labels(std::move(labels)), d_axes(std::move(axes))
{
}

template <class S>
bool Reduction<S>::run(Strength strength, Index& operations)
{
    while (d_column < d_size && d_exchanges_left > 0) {
        if (operations <= 0)
            return false;
        d_column = step(d_column, strength);
        operations -= rail_count<S> * rail_count<S> * std::exchange(d_operations, 0);
    }
    d_column = 1;
    return true;
}

// The columns before `k` are reduced. Returns the first that is not.
template <class S>
int Reduction<S>::step(int k, Strength strength)
{
    shorten(k, k - 1);
    const double projected = square(d_basis[k][k]) + square(d_basis[k][k - 1]);
    int place = k - 1;
    if (!(projected < strength.shrinkage * square(d_basis[k - 1][k - 1]))) {
        for (int by = k - 2; by >= 0; --by)
            shorten(k, by);
        place = strength.deep ? best_place(k, strength.shrinkage) : k;
    }
    for (int column = k; column > place; --column)
        exchange(column);
    return place == k ? k + 1 : std::max(place, 1);
}

// Where the column most shrinks the product of the volumes that the first 1, 2, 3, ... columns
// span.
template <class S>
int Reduction<S>::best_place(int k, double shrinkage) const
{
    int best = k;
    double projected = square(d_basis[k][k]), ratio = 1;
    for (int place = k - 1; place >= 0; --place) {
        projected += square(d_basis[k][place]);
        ratio *= projected / square(d_basis[place][place]);
        if (ratio < shrinkage) {
            shrinkage = ratio;
            best = place;
        }
    }
    return best;
}

template <class S>
void Reduction<S>::shorten(int column, int by)
{
    d_operations += slow_operation;
    const S multiple = nearest(d_basis[column][by] / std::real(d_basis[by][by]));
    if (multiple == S(0))
        return;
    const auto subtract = [&](Matrix& vectors, std::size_t count) {
        S* __restrict to = vectors[column].data();
        const S* __restrict from = vectors[by].data();
        for (std::size_t i = 0; i < count; ++i)
            to[i] -= times(multiple, from[i]);
        d_operations += count;
    };
    subtract(d_basis, by + 1);
    subtract(d_labels, d_labels[by].size());
}

// Swaps two columns, then restores the triangle and its real diagonal by a reflection.
template <class S>
void Reduction<S>::exchange(int k)
{
    --d_exchanges_left;
    d_operations += 4 * (slow_operation + d_size - k);
    std::swap(d_basis[k - 1], d_basis[k]);
    std::swap(d_labels[k - 1], d_labels[k]);
    const double length = std::sqrt(square(d_basis[k - 1][k - 1]) + square(d_basis[k - 1][k]));
    const S c = d_basis[k - 1][k - 1] / length;
    const double s = std::real(d_basis[k - 1][k]) / length;
    const auto turn = [&](S& upper, S& lower) {
        const S was = upper;
        upper = times(conjugate(c), was) + s * lower;
        lower = s * was - times(c, lower);
    };
    for (int column = k - 1; column < d_size; ++column)
        turn(d_basis[column][k - 1], d_basis[column][k]);
    d_basis[k - 1][k] = 0;
    for (std::size_t i = 0; !d_axes.empty() && i < d_axes[k].size(); ++i) {
        S upper = conjugate(d_axes[k - 1][i]), lower = conjugate(d_axes[k][i]);
        turn(upper, lower);
        d_axes[k - 1][i] = conjugate(upper);
        d_axes[k][i] = conjugate(lower);
    }
}

template class Reduction<double>;
template class Reduction<Complex>;

} // namespace gr::unlimited::kernel::tracker
