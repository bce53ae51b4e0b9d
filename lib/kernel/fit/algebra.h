// SPDX-License-Identifier: GPL-3.0-or-later
// The fit's vector loops and its linear solver.
#pragma once

#include "kernel/numeric/vectors.h"

#include <vector>

namespace gr::unlimited::kernel::fit
{

/// to += gain * from
void add_scaled(double* to, const double* from, double gain, int count);

/// out[k] = sum of taps[lag] * in[k - lag], for k in [0, count).
void convolve(const std::vector<double>& taps, const double* in, double* out, int count);

/// A symmetric positive definite matrix whose rows begin at most `band` places before the
/// diagonal, and its Cholesky factor L. Only the constructor allocates.
class BandMatrix
{
public:
    BandMatrix(int most_rows, int band);

    int band() const { return d_band; }

    /// Row `i` is the last so far, and is zero before column `first`. The result is indexed by
    /// column, up to `i`.
    double* begin_row(int i, int first);

    /// Replaces the matrix by L.
    void factor();

    double diagonal(int i) const { return row(i)[i]; }

    /// Replace `v` by the solution of L x = v, of Lᵀ x = v, and of L Lᵀ x = v.
    void forward(double* v) const;
    void backward(double* v) const;
    void solve(double* v) const
    {
        forward(v);
        backward(v);
    }

private:
    double* row(int i) { return &d_values[(i + 1) * d_band]; }
    const double* row(int i) const { return &d_values[(i + 1) * d_band]; }

    int d_band, d_rows = 0;
    std::vector<double> d_values;
    std::vector<int> d_first;
};

} // namespace gr::unlimited::kernel::fit
