// SPDX-License-Identifier: GPL-3.0-or-later
// How much of a stretch's prediction errors a few corrupt samples can explain.
#pragma once

#include "kernel/numeric/vectors.h"

namespace gr::unlimited::kernel::tracker
{

/// A sample that is off by δ adds δ times the error filter to the errors from there on. This is the
/// least-squares fit of such δ, by an LDL factorisation that grows and shrinks by one sample.
template <class S>
class ErasureFit
{
public:
    static constexpr int most = 8;

    /// `filter` has `taps` values, by lag. Samples are numbered like the `size` errors.
    ErasureFit(const S* filter, int taps, const S* errors, int size)
        : d_filter(filter), d_errors(errors), d_taps(taps), d_size(size)
    {
    }

    int count() const { return d_count; }
    int sample(int i) const { return d_samples[i]; }
    bool holds(int sample) const
    {
        return std::find(d_samples, d_samples + d_count, sample) != d_samples + d_count;
    }

    /// There must be room for it.
    void add(int sample)
    {
        const int n = d_count++;
        d_samples[n] = sample;
        double& pivot = d_pivots[n] = std::real(overlap(sample, sample));
        S& share = d_shares[n] = inner(d_filter, d_errors + sample, end_of(sample) - sample);
        for (int j = 0; j < n; ++j) {
            S along = overlap(d_samples[j], sample);
            for (int m = 0; m < j; ++m)
                along -= d_pivots[m] * times(conjugate(lower(j, m)), lower(n, m));
            lower(n, j) = along / d_pivots[j];
            pivot -= square(along) / d_pivots[j];
            share -= times(conjugate(lower(n, j)), d_shares[j]);
        }
    }
    void remove_last() { --d_count; }
    void clear() { d_count = 0; }

    /// By how much the fit lowers the sum of squared errors.
    double explained() const
    {
        double sum = 0;
        for (int i = 0; i < d_count; ++i)
            sum += square(d_shares[i]) / d_pivots[i];
        return sum;
    }

    /// The largest variance of a sample's δ, given the later ones', over that of the errors.
    double variance() const { return 1 / *std::min_element(d_pivots, d_pivots + d_count); }

    /// Gives each sample's δ, and the errors that are left.
    void solve(S* deltas, S* left) const
    {
        std::copy_n(d_errors, d_size, left);
        for (int i = d_count - 1; i >= 0; --i) {
            S delta = d_shares[i] / d_pivots[i];
            for (int n = i + 1; n < d_count; ++n)
                delta -= times(d_lower[n * most + i], deltas[n]);
            deltas[i] = delta;
            const int first = d_samples[i], end = end_of(first);
            for (int k = first; k < end; ++k)
                left[k] -= times(delta, d_filter[k - first]);
        }
    }

private:
    int end_of(int sample) const { return std::min(sample + d_taps, d_size); }
    S& lower(int row, int column) { return d_lower[row * most + column]; }

    S overlap(int a, int b) const
    {
        const int from = std::max(a, b), count = end_of(std::min(a, b)) - from;
        return count > 0 ? inner(d_filter + (from - a), d_filter + (from - b), count) : S(0);
    }

    const S *d_filter, *d_errors;
    int d_taps, d_size, d_count = 0;
    int d_samples[most];
    double d_pivots[most];
    Scratch<S, most> d_shares;
    Scratch<S, most * most> d_lower;
};

} // namespace gr::unlimited::kernel::tracker
