// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/window_solver.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Column i is what one fold at sample `last` - i adds to the errors of the samples from 1 on, each
/// predicted from all before it and scaled to the same rms.
template <class S>
typename Lattice<S>::Matrix fold_effects(const Autoregression& fit, int last)
{
    typename Lattice<S>::Matrix columns(last, std::vector<S>(last));
    for (int k = 1; k <= last; ++k) {
        const Filter filter = fit.filter(k);
        const double scale = fit.rms(last) / fit.rms(k);
        for (int lag = 0; lag < k; ++lag)
            columns[last - k + lag][k - 1] = scale * narrow<S>(filter[lag]);
    }
    return columns;
}

} // namespace

template <class S>
WindowSolver<S>::WindowSolver(const Autoregression& fit, int size)
    : d_size(size), d_columns(fold_effects<S>(fit, size - 1)),
      d_lattice(d_columns, fit.rms(size - 1))
{
}

template <class S>
void WindowSolver<S>::unfold(S* x) const
{
    const int last = d_size - 1;
    std::array<S, max_order> errors{};
    for (int i = 0; i < last; ++i)
        for (int k = last - 1 - i; k < last; ++k)
            errors[k] += times(d_columns[i][k], x[last - i] - x[0]);
    const auto folds = d_lattice.closest(errors.data());
    for (int i = 0; i < last; ++i)
        x[last - i] -= folds[i];
}

template class WindowSolver<double>;
template class WindowSolver<Complex>;

} // namespace gr::unlimited::kernel::tracker
