// SPDX-License-Identifier: GPL-3.0-or-later
// A periodic signal is rounded alike in every period, so those errors never average out. They
// leave a line at each harmonic, which can hide the weak lines of an erased tone for ever.
#pragma once

#include "kernel/numeric/rounding.h"
#include "kernel/tracker/design/problem.h"

#include <numeric>

namespace gr::unlimited::kernel::tracker
{

template <class S>
class RepeatedRounding
{
public:
    /// Looks at the last samples of `x`. Whole folds, erased or not, change nothing.
    RepeatedRounding(const S* x, int count, const Problem& problem)
    {
        const int length = rails * std::min(count / 2, examined);
        const double* values = as_rails(x + count) - length;
        const double rounding = square(level(values, length, problem)) / 12;
        for (int period = 1; period <= std::min(count / 2, longest) && !d_period; ++period) {
            double fresh = 0; // the power of what does not repeat
            for (int i = 0; i < length && fresh < rounding; ++i) {
                const double change = values[i] - values[i - rails * period];
                fresh += square(change - nearest(change)) / (2 * length);
            }
            if (fresh < rounding) {
                d_period = period;
                // A sine's errors lie on the odd harmonics alone.
                d_variance = 2 * rails * (rounding - fresh) / period;
            }
        }
    }

    /// 0 if the errors do not repeat.
    int period() const { return d_period; }

    /// Of the line at h / period cycles a sample, in squared fold steps.
    double variance(int h, int period) const { return h * d_period % period ? 0 : d_variance; }

    /// Whether two tones within the bound may round to the same samples. They differ in one line,
    /// and in the others by rounding alone. But the n lines of whole folds, each times the period,
    /// are conjugate algebraic integers, with a product of at least that of p^(n / (p - 1)) over
    /// the period's prime factors p.
    bool may_hide_a_tone(const Problem& problem) const
    {
        // In fold steps. With no bound at all, any resolution would leave a rival.
        constexpr double usual_bound = 64;
        // Rounding moves a line by up to so many standard deviations.
        constexpr double sigmas = 3;

        int lines = 0;
        for (int h = 1; h < d_period; ++h)
            lines += std::gcd(h, d_period) == 1;
        // A real tone's lines come in pairs. With I and Q, every other one may stand alone.
        lines /= rails == 1 || d_period % 4 == 0 ? 2 : 1;
        const double tone = rails * (problem.amplitude_known ? problem.amplitude : usual_bound);
        double product =
            d_period * tone * std::pow(d_period * sigmas * std::sqrt(d_variance), lines - 1);
        for (int prime : {2, 3, 5, 7, 11, 13, 17, 19, 23})
            product /= d_period % prime ? 1 : std::pow(prime, lines / (prime - 1.0));
        return lines > 1 && product >= 1;
    }

private:
    static constexpr int rails = rail_count<S>;
    /// Beyond this period, a rival would have to match too many harmonics.
    static constexpr int longest = 24, examined = 256;
    /// Finer codes hide no erased tone within reach.
    static constexpr int most_bits = 12;

    /// The quantizer's step, as declared or as the values show it.
    static double level(const double* values, int length, const Problem& problem)
    {
        for (int bits = 2; bits <= most_bits && problem.noise.uniform == 0; ++bits)
            if (std::all_of(values, values + length, [&](double value) {
                    const double codes = (value - values[0]) * (1 << bits);
                    return std::abs(codes - nearest(codes)) < 0.01;
                }))
                return 1.0 / (1 << bits);
        return 2 * problem.noise.uniform;
    }

    int d_period = 0;
    double d_variance = 0;
};

} // namespace gr::unlimited::kernel::tracker
