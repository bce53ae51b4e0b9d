// SPDX-License-Identifier: GPL-3.0-or-later
//
// Each small output gives an equation for the counts n: a * n = -round(a * y). They are solved by
// least squares in whole numbers. The equations are triangularised by rotations, since normal
// equations would square a condition number that is as large as the signal over its noise.
#include "kernel/tracker/acquisition/deconvolution.h"

#include "kernel/tracker/acquisition/lattice.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// The weight of the wish for a weak signal. Up to 1e6 folds, it cannot outweigh one equation.
constexpr double weakness = 1e-7;

/// A larger output may have been folded itself, and gives no equation.
constexpr double sure_output = 0.35;

/// Each window is put through this many of the filters, which take turns.
constexpr std::size_t filters_a_window = 3;

/// Row k holds the weights of the counts from k on, as many as a filter has taps.
template <class S>
struct BandedTriangle {
    std::vector<Taps<S>> rows;
    std::vector<S> targets;

    /// Takes in the equation `weights` * (the counts from `first` on) = `target`. No equation
    /// before it may have begun later.
    void include(std::size_t first, Taps<S> weights, S target)
    {
        for (std::size_t i = 0; i < weights.size(); ++i) {
            Taps<S>& row = rows[first + i];
            const double length = std::sqrt(square(row[0]) + square(weights[i]));
            const double c = std::real(row[0]) / length;
            const S s = weights[i] / length;
            const auto turn = [&](S& upper, S& lower) {
                const S was = upper;
                upper = c * was + times(conjugate(s), lower);
                lower = c * lower - times(s, was);
            };
            for (std::size_t j = i; j < weights.size(); ++j)
                turn(row[j - i], weights[j]);
            turn(targets[first + i], target);
        }
    }
};

} // namespace

template <class S>
void deconvolve(std::vector<S>& x, const std::vector<Taps<S>>& filters, Index& operations)
{
    const std::size_t taps = filters[0].size(), last = x.size() - taps;
    BandedTriangle<S> system{std::vector<Taps<S>>(x.size(), Taps<S>(taps)), x};
    for (std::size_t k = 0; k < x.size(); ++k) {
        system.rows[k][0] = weakness;
        system.targets[k] *= -weakness;
    }
    std::size_t turn = 0;
    for (std::size_t k = 0; k <= last; ++k)
        for (std::size_t i = 0; i < std::min(filters_a_window, filters.size()); ++i) {
            const Taps<S>& filter = filters[turn++ % filters.size()];
            const S output = filtered(filter, &x[k]);
            if (largest(output - nearest(output)) < sure_output || filters.size() == 1)
                system.include(k, filter, -nearest(output));
        }

    // All that the equations leave open is in the last window's counts. The rest follow from them.
    typename Lattice<S>::Matrix columns(taps, std::vector<S>(taps));
    for (std::size_t row = 0; row < taps; ++row)
        for (std::size_t column = row; column < taps; ++column)
            columns[column][row] = system.rows[last + row][column - row];
    const auto ending = Lattice<S>(columns, 0).closest(&system.targets[last]);
    std::vector<S> counts(x.size());
    std::copy_n(ending.begin(), taps, &counts[last]);
    for (std::size_t k = last; k-- > 0;)
        counts[k] = nearest((system.targets[k] - filtered(system.rows[k], &counts[k])) /
                            std::real(system.rows[k][0]));
    for (std::size_t k = 0; k < x.size(); ++k)
        x[k] += counts[k];
    operations -=
        rail_count<S> * rail_count<S> * taps * (turn * (2 * taps + 16) + 16 * taps * taps);
}

template void deconvolve(std::vector<double>&, const std::vector<Taps<double>>&, Index&);
template void deconvolve(std::vector<Complex>&, const std::vector<Taps<Complex>>&, Index&);

} // namespace gr::unlimited::kernel::tracker
