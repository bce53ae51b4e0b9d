// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/acquisition/lattice.h"

namespace gr::unlimited::kernel::unfold
{

namespace
{

template <class S>
S inner(const std::vector<S>& axis, const S* point)
{
    S sum = 0;
    for (std::size_t i = 0; i < axis.size(); ++i)
        sum += times(conjugate(axis[i]), point[i]);
    return sum;
}

} // namespace

template <class S>
Lattice<S>::Lattice(Matrix columns, double noise)
    : d_size(static_cast<int>(columns.size())), d_basis(d_size, std::vector<S>(d_size)),
      d_multiples(d_basis), d_axes(std::move(columns))
{
    // Modified Gram-Schmidt.
    for (int k = 0; k < d_size; ++k) {
        d_multiples[k][k] = 1;
        const double length = std::sqrt(std::real(inner(d_axes[k], d_axes[k].data())) + 1e-300);
        d_basis[k][k] = length;
        for (S& value : d_axes[k])
            value /= length;
        for (int later = k + 1; later < d_size; ++later) {
            const S along = d_basis[later][k] = inner(d_axes[k], d_axes[later].data());
            for (std::size_t i = 0; i < d_axes[k].size(); ++i)
                d_axes[later][i] -= times(along, d_axes[k][i]);
        }
    }
    reduce();

    int close = 0;
    for (int k = 0; k < d_size; ++k)
        close += std::abs(d_basis[k][k]) < 4.5 * noise;
    d_breadth = close > d_size / 4 ? max_breadth : 1;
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
        d_multiples[column][i] -= times(multiple, d_multiples[by][i]);
}

// Swaps two columns, then restores the triangle and its real diagonal by a reflection.
template <class S>
void Lattice<S>::exchange(int k)
{
    std::swap(d_basis[k - 1], d_basis[k]);
    std::swap(d_multiples[k - 1], d_multiples[k]);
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
    for (std::size_t i = 0; i < d_axes[k].size(); ++i) {
        S upper = conjugate(d_axes[k - 1][i]), lower = conjugate(d_axes[k][i]);
        turn(upper, lower);
        d_axes[k - 1][i] = conjugate(upper);
        d_axes[k][i] = conjugate(lower);
    }
}

template <class S>
typename Lattice<S>::Candidate Lattice<S>::nearest_planes(const Candidate& start) const
{
    struct Step {
        double cost;
        std::size_t parent;
        S multiple;
    };
    std::vector<Candidate> candidates{start}, next;
    std::vector<Step> steps;
    for (int k = d_size - 1; k >= 0; --k) {
        const double spacing = std::real(d_basis[k][k]);
        steps.clear();
        for (std::size_t i = 0; i < candidates.size(); ++i) {
            const S exact = candidates[i].values[k] / spacing, closest = nearest(exact);
            const auto offer = [&](S multiple) {
                steps.push_back(
                    {candidates[i].cost + square(spacing) * square(exact - multiple), i, multiple});
            };
            offer(closest);
            offer(closest + std::copysign(1.0, std::real(exact - closest)));
            if constexpr (rail_count<S> == 2)
                offer(closest + S(0, std::copysign(1.0, std::imag(exact - closest))));
        }
        const auto kept = steps.begin() + std::min<std::size_t>(d_breadth, steps.size());
        std::partial_sort(steps.begin(), kept, steps.end(),
                          [](const Step& a, const Step& b) { return a.cost < b.cost; });
        next.resize(kept - steps.begin());
        for (std::size_t j = 0; j < next.size(); ++j) {
            const auto& from = candidates[steps[j].parent].values;
            auto& to = next[j].values;
            next[j].cost = steps[j].cost;
            for (int i = 0; i < k; ++i)
                to[i] = from[i] - times(steps[j].multiple, d_basis[k][i]);
            to[k] = steps[j].multiple;
            std::copy(from.begin() + k + 1, from.begin() + d_size, to.begin() + k + 1);
        }
        candidates.swap(next);
    }
    return candidates[0];
}

template <class S>
typename Lattice<S>::Integers Lattice<S>::closest(const S* target) const
{
    Candidate start{};
    for (int k = 0; k < d_size; ++k)
        start.values[k] = inner(d_axes[k], target);
    const Candidate best = nearest_planes(start);
    Integers multiples{};
    for (int k = 0; k < d_size; ++k)
        for (int i = 0; i < d_size; ++i)
            multiples[i] += times(best.values[k], d_multiples[k][i]);
    return multiples;
}

template class Lattice<double>;
template class Lattice<Complex>;

} // namespace gr::unlimited::kernel::unfold
