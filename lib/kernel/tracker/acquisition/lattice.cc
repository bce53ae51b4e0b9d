// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/lattice.h"

#include "kernel/numeric/vectors.h"

namespace gr::unlimited::kernel::tracker
{

namespace
{

template <class S>
S inner(const std::vector<S>& axis, const S* point)
{
    return kernel::inner(axis.data(), point, static_cast<int>(axis.size()));
}

/// The columns in coordinates that make them triangular, by modified Gram-Schmidt.
template <class S>
Reduction<S> triangular(typename Reduction<S>::Matrix axes)
{
    const std::size_t size = axes.size();
    typename Reduction<S>::Matrix basis(size, std::vector<S>(size)), multiples = basis;
    for (std::size_t k = 0; k < size; ++k) {
        multiples[k][k] = 1;
        const double length = std::sqrt(std::real(inner(axes[k], axes[k].data())) + 1e-300);
        basis[k][k] = length;
        for (S& value : axes[k])
            value /= length;
        for (std::size_t later = k + 1; later < size; ++later) {
            const S along = basis[later][k] = inner(axes[k], axes[later].data());
            for (std::size_t i = 0; i < axes[k].size(); ++i)
                axes[later][i] -= times(along, axes[k][i]);
        }
    }
    return {std::move(basis), std::move(multiples), std::move(axes)};
}

} // namespace

template <class S>
Lattice<S>::Lattice(Matrix columns, double noise)
    : d_size(static_cast<int>(columns.size())), d_reduced(triangular<S>(std::move(columns)))
{
    Index unlimited = INT64_MAX;
    d_reduced.run({0.95, false}, unlimited);

    int close = 0;
    for (int k = 0; k < d_size; ++k) {
        const double spacing = std::abs(d_reduced.basis()[k][k]);
        close += spacing < 4.5 * noise;
        d_packing = std::min(d_packing, square(spacing / 2));
    }
    d_breadth = close > d_size / 4 ? max_breadth : 1;
}

template <class S>
void Lattice<S>::nearest_plane(S* values) const
{
    for (int k = d_size - 1; k >= 0; --k) {
        const std::vector<S>& column = d_reduced.basis()[k];
        const S multiple = values[k] = nearest(values[k] / std::real(column[k]));
        for (int i = 0; i < k; ++i)
            values[i] -= times(multiple, column[i]);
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
    const Matrix& basis = d_reduced.basis();
    std::vector<Candidate> candidates{start}, next;
    std::vector<Step> steps;
    for (int k = d_size - 1; k >= 0; --k) {
        const double spacing = std::real(basis[k][k]);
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
                to[i] = from[i] - times(steps[j].multiple, basis[k][i]);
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
    Candidate best{};
    for (int k = 0; k < d_size; ++k)
        best.values[k] = inner(d_reduced.axes()[k], target);
    if (d_breadth == 1)
        nearest_plane(best.values.data());
    else
        best = nearest_planes(best);
    Integers multiples{};
    for (int k = 0; k < d_size; ++k)
        for (int i = 0; i < d_size; ++i)
            multiples[i] += times(best.values[k], short_vectors()[k][i]);
    return multiples;
}

template class Lattice<double>;
template class Lattice<Complex>;

} // namespace gr::unlimited::kernel::tracker
