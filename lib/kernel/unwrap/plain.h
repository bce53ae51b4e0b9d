// SPDX-License-Identifier: GPL-3.0-or-later
// Unwrapping by numpy.unwrap's rule, which here carries on across samples that are not finite.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::unwrap
{

/// `T` is a floating-point type or an integer, which never passes through floating point.
template <class T>
class Plain
{
    static constexpr bool whole = std::is_integral_v<T>;

public:
    using Period = std::conditional_t<whole, std::int64_t, T>;

    /// A jump below `discont` is left as it is.
    Plain(Period period, double discont) : d_period(period), d_discont(discont) {}

    /// `steps[k]` becomes the step into sample k in periods: NaN in a hole, 0 at the first sample,
    /// and after a hole the step across it. Unless it is null, `extra[k]` periods more go into that
    /// step of `out`. False if the result does not fit the type.
    bool run(const T* p, Index count, const std::int64_t* extra, T* out, float* steps) const
    {
        Sum periods = 0;
        bool fits = true;
        const T* last = nullptr;
        for (Index k = 0; k < count; ++k) {
            if (!whole && !std::isfinite(p[k])) {
                out[k] = p[k];
                steps[k] = NAN;
                continue;
            }
            const Change change = last ? Change(p[k]) - *last : 0;
            last = p + k;
            periods += (extra ? extra[k] : 0) - wraps(change, steps[k]);
            const Sum value = p[k] + periods * d_period;
            out[k] = periods == 0 ? p[k] : static_cast<T>(value);
            if constexpr (whole)
                fits &= out[k] == value;
        }
        return fits;
    }

private:
    __extension__ typedef __int128 Long;
    using Exact = std::conditional_t<sizeof(T) == 8, Long, std::int64_t>;
    using Change = std::conditional_t<whole, Exact, T>;
    using Sum = std::conditional_t<whole, Exact, std::common_type_t<T, double>>;

    /// The periods in `change`. Half a period stays as it is, and is rounded as NumPy rounds it.
    Sum wraps(Change change, float& step) const
    {
        Sum count;
        if constexpr (whole) {
            const Exact size = change < 0 ? -change : change, half = d_period / 2;
            count = size <= d_period ? size > half : (size + d_period - half - 1) / d_period;
            if (count != 0 && d_discont > half + 1 && size < d_discont)
                count = 0;
            count = change < 0 ? -count : count;
            step = static_cast<std::int64_t>(change - count * d_period) * d_inverse;
        } else {
            // Within these limits, single precision cannot round a change across half a period.
            constexpr double safe_step = 0.499, safe_count = 1000;
            const double periods = change * d_inverse;
            count = nearest(periods);
            if (!(std::abs(periods - count) < safe_step && std::abs(periods) < safe_count)) {
                const T half = d_period / 2;
                T rest = std::fmod(change + half, d_period);
                rest = (rest < 0 ? rest + d_period : rest) - half;
                rest = rest == -half && change > 0 ? half : rest;
                count = std::isfinite(change) ? std::round((Sum(change) - rest) / d_period) : 0;
                step = std::isfinite(change) ? rest * d_inverse : 0;
            } else {
                step = periods - count;
            }
            count = std::abs(change) < T(d_discont) ? 0 : count;
        }
        return count;
    }

    Period d_period;
    double d_discont, d_inverse = 1.0 / d_period;
};

} // namespace gr::unlimited::kernel::unwrap
