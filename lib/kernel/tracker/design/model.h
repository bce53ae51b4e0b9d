// SPDX-License-Identifier: GPL-3.0-or-later
// A linear predictor of the signal, with its shorter and longer relatives.
#pragma once

#include "kernel/numeric/scalar.h"
#include "kernel/tracker/design/problem.h"

#include <array>
#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// An error filter: 1, then the negated prediction weights by lag.
using Filter = std::array<Complex, max_order + 1>;

/// An autoregression of the signal's `zeros`-th difference. Differencing gives every error filter
/// an exact zero at DC, so the unknown multiple of 2λ cannot throw it.
struct Autoregression {
    int zeros = 1;
    int count = 0;
    double variance = 1; ///< Of the difference, per rail.
    std::array<Complex, max_order> reflections{};

    /// The error filter that uses `reach` past samples.
    Filter filter(int reach) const;
    /// Its rms error per rail, on the signal it was made for.
    double rms(int reach) const;
};

struct Model {
    Model() = default;
    Model(const Autoregression& fit, int order);

    Autoregression fit;
    int order = 0;         ///< Past samples used.
    bool binomial = false; ///< Decides by `fit.zeros` differences; the filter only checks.
    /// If not 0, differences of this order nearly always reach the same decisions, and far sooner.
    int shortcut = 0;
    double floor = 0; ///< The rms error that the declared signal and noise can cause.

    double expected = 0;   ///< The rms error on the signal that the fit was made for.
    double noise_gain = 1; ///< The error filter's rms gain for white noise.
    /// Half the least error energy's root that one wrong count causes, as a spike or as a step.
    double half_distance = 0.5;

    /// With larger rms errors, in fold steps, a right path cannot be told from a wrong one.
    double max_sigma() const;

    /// Weight of the sample `lag` back, zero beyond the order.
    std::array<double, max_order + 8> real{}, imag{};
    /// The same, oldest first and right-aligned, for dot products with a history.
    std::array<double, max_order> recent_real{};
    std::array<Complex, max_order> recent{};
    /// The filter without its zeros at DC, which whitens the difference.
    std::array<double, max_order + 1> whitener{};

    /// The same predictor at another order that its fit covers. Not for a binomial model.
    Model resized(int order) const;

    template <class S>
    S weight(int lag) const
    {
        return narrow<S>({real[lag], imag[lag]});
    }

    /// Its error filter.
    Filter filter() const;

    /// Predicts `*next` from the `order` samples before it.
    double predict(const double* next) const;
    Complex predict(const Complex* next) const;

    // These take the samples in [from, to), which `order` samples precede.

    /// Each less its prediction.
    void errors(const double* from, const double* to, double* errors) const;
    void errors(const Complex* from, const Complex* to, Complex* errors) const;

    /// Their mean square error per rail.
    template <class S>
    double power(const S* from, const S* to) const;

    /// Turns folded samples into those nearest their predictions, one after another.
    template <class S>
    void unfold(S* from, S* to) const
    {
        for (S* x = from; x < to; ++x)
            *x += nearest(predict(x) - *x);
    }
};

/// Predicts `*next` from the `known` samples before it, however few.
template <class S>
S predict_early(const Model& model, const S* next, Index known)
{
    if (known >= model.order)
        return model.predict(next);
    const Filter filter = model.fit.filter(static_cast<int>(known));
    S sum = 0;
    for (int lag = 1; lag <= known; ++lag)
        sum -= times(narrow<S>(filter[lag]), next[-lag]);
    return sum;
}

/// The filter's response to a tone of `frequency`.
Complex response(const Filter& filter, int order, double frequency);

/// The `order`-th difference that ends at `*x`.
template <class S>
S difference(const S* x, int order)
{
    S sum = 0;
    double binomial = 1;
    for (int lag = 0; lag <= order; ++lag) {
        sum += binomial * x[-lag];
        binomial *= double(lag - order) / (lag + 1);
    }
    return sum;
}

/// The filter (1 - 1/z)^order.
Filter binomial_filter(int order);

} // namespace gr::unlimited::kernel::tracker
