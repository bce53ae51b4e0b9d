// SPDX-License-Identifier: GPL-3.0-or-later
// The record that the unfolder reads and revises: input, fold counts and a mark for each sample.
#pragma once

#include "kernel/output/marks.h"
#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::tracker
{

/// Fold counts are held below this, so that sums of two never overflow.
constexpr double max_count = 1 << 29;

/// No converter's range lies so many fold steps from its signal's.
constexpr double farthest_off_centre = 128;

/// A view; the owner of the arrays moves `base` as it slides them.
template <class T>
struct Buffer {
    using S = Wide<T>;

    explicit Buffer(const Problem& problem)
        : step(problem.step), inverse(1 / step),
          input_limit((problem.amplitude_known ? problem.amplitude : 0) + farthest_off_centre),
          output_limit(2 * problem.amplitude + 1)
    {
    }

    double step, inverse;
    double input_limit;  ///< Beyond this, in fold steps, an input is corrupt and not off centre.
    double output_limit; ///< Bounds unlocked samples.

    Index base = 0; ///< The sample that the arrays begin with.
    const T* inputs = nullptr;
    T* patches = nullptr;
    std::int32_t* counts = nullptr; ///< One for each rail.
    Mark* marks = nullptr;

    const T* input_at(Index k) const { return inputs + (k - base); }
    T* patch_at(Index k) const { return patches + (k - base); }
    std::int32_t* counts_at(Index k) const { return counts + rail_count<T> * (k - base); }
    Mark& mark_at(Index k) const { return marks[k - base]; }

    /// The input in fold steps.
    S input(Index k) const { return S(*input_at(k)) * inverse; }

    bool usable(S u) const
    {
        return std::abs(std::real(u)) <= input_limit && std::abs(std::imag(u)) <= input_limit;
    }

    S count(Index k) const
    {
        const std::int32_t* n = counts_at(k);
        return narrow<S>(Complex(n[0], n[rail_count<T> - 1]));
    }

    void set_count(Index k, S n) const
    {
        for (int r = 0; r < rail_count<T>; ++r)
            counts_at(k)[r] =
                static_cast<std::int32_t>(std::clamp(as_rails(&n)[r], -max_count, max_count));
    }

    /// The recovered sample in fold steps.
    S value(Index k) const
    {
        return (mark_at(k) & patched ? S(*patch_at(k)) * inverse : input(k)) + count(k);
    }

    void read(Index from, Index to, S* x) const;

    /// Records the recovered sample `x`. An unusable input is always patched.
    void write(Index k, S x, Mark mark) const
    {
        const S u = input(k);
        const S folds = nearest(usable(u) ? x - u : x);
        mark |= usable(u) ? 0 : patched;
        set_count(k, folds);
        if (mark & patched)
            *patch_at(k) = T((x - folds) * step);
        mark_at(k) = mark;
    }
};

/// Scales inputs to fold steps. An unusable one becomes NaN, which no gate lets through.
template <class R, class U>
void to_fold_steps(const R* y, U* u, int count, U inverse, U limit);

/// Lowest and highest fold count of each rail.
struct Extent {
    std::int32_t low[2] = {INT32_MAX, INT32_MAX};
    std::int32_t high[2] = {INT32_MIN, INT32_MIN};

    void include(const std::int32_t* counts, Index samples, int rails);
    double span() const;
};

/// The fold counts that a fast path may produce before it must stop.
struct Corridor {
    std::int32_t low[2], high[2];

    template <class S>
    bool holds(S count) const
    {
        for (int r = 0; r < rail_count<S>; ++r)
            if (!(as_rails(&count)[r] >= low[r] && as_rails(&count)[r] <= high[r]))
                return false;
        return true;
    }
};

/// How many of the `samples` at `counts` come before the first that leaves the corridor.
int inside(const Corridor& corridor, const std::int32_t* counts, int samples, int rails);

/// The mean of the recovered samples in [from, to), in fold steps.
template <class T>
Wide<T> mean(const Buffer<T>& buffer, Index from, Index to);

/// Adds a whole number of folds to the samples in [from, to).
template <class T>
void shift(const Buffer<T>& buffer, Index from, Index to, Wide<T> folds);

/// Takes the samples in [from, to) out of their run.
template <class T>
void unlock(const Buffer<T>& buffer, Index from, Index to, Reason why)
{
    for (Index k = from; k < to; ++k)
        buffer.mark_at(k) = (buffer.mark_at(k) & patched) | unverified | mark(why);
}

} // namespace gr::unlimited::kernel::tracker
