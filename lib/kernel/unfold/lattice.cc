// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/lattice.h"

namespace gr::unlimited::kernel::unfold
{

template <class S>
Lattice<S>::Lattice(const Autoregression& fit, int window)
    : d_size(window - 1), d_basis(d_size, std::vector<S>(d_size)), d_counts(d_basis),
      d_whiten(d_basis)
{
    for (int row = 0; row < d_size; ++row) {
        const int reach = d_size - row;
        const Filter filter = fit.filter(reach);
        const double scale = fit.rms(d_size) / fit.rms(reach);
        for (int lag = 0; lag < reach; ++lag)
            d_basis[row + lag][row] = d_whiten[row][row + lag] = scale * narrow<S>(filter[lag]);
        d_counts[row][row] = 1;
    }
    reduce();
}

template <class S>
void Lattice<S>::reduce()
{
    // Exact arithmetic would end by itself; the limit covers rounding in a degenerate model.
    int exchanges = 200 * d_size * d_size;
    for (int k = 1; k < d_size && exchanges > 0;) {
        shorten(k, k - 1);
        const double projected = square(d_basis[k][k]) + square(d_basis[k][k - 1]);
        if (projected < 0.95 * square(d_basis[k - 1][k - 1])) {
            exchange(k);
            --exchanges;
            k = std::max(k - 1, 1);
        } else {
            for (int by = k - 2; by >= 0; --by)
                shorten(k, by);
            ++k;
        }
    }
}

template <class S>
void Lattice<S>::shorten(int column, int by)
{
    const S multiple = nearest(d_basis[column][by] / std::real(d_basis[by][by]));
    if (multiple == S(0))
        return;
    for (int i = 0; i <= by; ++i)
        d_basis[column][i] -= times(multiple, d_basis[by][i]);
    for (int i = 0; i < d_size; ++i)
        d_counts[column][i] -= times(multiple, d_counts[by][i]);
}

// Swaps two columns, then restores the triangle and its real diagonal by a reflection.
template <class S>
void Lattice<S>::exchange(int k)
{
    std::swap(d_basis[k - 1], d_basis[k]);
    std::swap(d_counts[k - 1], d_counts[k]);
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
    for (int i = 0; i < d_size; ++i)
        turn(d_whiten[k - 1][i], d_whiten[k][i]);
}

template <class S>
void Lattice<S>::solve(S* x) const
{
    std::array<S, max_order> relative, target, counts{};
    for (int i = 0; i < d_size; ++i)
        relative[i] = x[d_size - i] - x[0];
    for (int row = 0; row < d_size; ++row) {
        S sum = 0;
        for (int i = 0; i < d_size; ++i)
            sum += times(d_whiten[row][i], relative[i]);
        target[row] = sum;
    }
    for (int k = d_size - 1; k >= 0; --k) {
        const S multiple = nearest(target[k] / std::real(d_basis[k][k]));
        for (int i = 0; i < k; ++i)
            target[i] -= times(multiple, d_basis[k][i]);
        for (int i = 0; i < d_size; ++i)
            counts[i] -= times(multiple, d_counts[k][i]);
    }
    for (int i = 0; i < d_size; ++i)
        x[d_size - i] += counts[i];
}

template class Lattice<double>;
template class Lattice<Complex>;

} // namespace gr::unlimited::kernel::unfold
