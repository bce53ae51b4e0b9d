// SPDX-License-Identifier: GPL-3.0-or-later
// The record that the unfolder reads and revises: input, fold counts and a mark for each sample.
#pragma once

#include "kernel/unfold/design/problem.h"
#include "kernel/unfold/scalar.h"

namespace gr::unlimited::kernel::unfold
{

/// Why a sample is not vouched for.
enum class Reason : std::uint8_t {
    none,
    acquiring,
    repaired,
    doubt,
    slip,
    prediction_error,
    amplitude,
    threshold,
    invalid_input,
    gap,
    retune,
    reset,
    settings,
};

/// A Reason in the low bits, and two flags. Zero means locked.
using Mark = std::uint8_t;
constexpr Mark reason_bits = 0x0f;
constexpr Mark patched = 0x40;    ///< An estimate stands in for the input.
constexpr Mark unverified = 0x80; ///< Not part of a run that earned lock.

constexpr Mark mark(Reason reason) { return static_cast<Mark>(reason); }
constexpr Mark repaired_mark = patched | mark(Reason::repaired);

/// Fold counts are held below this, so that sums of two never overflow.
constexpr double max_count = 1 << 29;

/// A view; the owner of the arrays moves `base` as it slides them.
template <class T>
struct Buffer {
    using S = Wide<T>;

    explicit Buffer(const Problem& problem)
        : step(problem.step), inverse(1 / step), input_limit(problem.amplitude + 128),
          output_limit(2 * problem.amplitude + 1)
    {
    }

    double step, inverse;
    double input_limit;  ///< Beyond this, in fold steps, an input is corrupt and not off centre.
    double output_limit; ///< Bounds the samples that nothing vouches for.

    Index base = 0; ///< The sample that the arrays begin with.
    const T* inputs = nullptr;
    T* patches = nullptr;
    std::int32_t* counts = nullptr; ///< One for each rail.
    Mark* marks = nullptr;

    const T* input_at(Index k) const { return inputs + (k - base); }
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
        return (mark_at(k) & patched ? S(patches[k - base]) * inverse : input(k)) + count(k);
    }

    void read(Index from, Index to, S* x) const
    {
        for (Index k = from; k < to; ++k)
            *x++ = value(k);
    }

    /// Records the recovered sample `x`. An unusable input is always patched.
    void write(Index k, S x, Mark mark) const
    {
        const S u = input(k);
        set_count(k, nearest(usable(u) ? x - u : x));
        mark_at(k) = usable(u) ? mark : mark | patched;
        if (mark_at(k) & patched)
            patches[k - base] = T((x - nearest(usable(u) ? x - u : x)) * step);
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

/// Whether plain unwrapping would have given the samples in [from, to).
template <class T>
bool unwraps(const Buffer<T>& buffer, Index from, Index to)
{
    for (Index k = to - 1; k > from; --k)
        if (largest(buffer.value(k) - buffer.value(k - 1)) > 0.5)
            return false;
    return true;
}

/// The first sample in [from, to) whose mark is not `mark`, or `to`.
Index end_of_mark(const Mark* marks, Index from, Index to, Mark mark);

} // namespace gr::unlimited::kernel::unfold
