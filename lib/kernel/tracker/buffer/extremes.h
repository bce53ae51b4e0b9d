// SPDX-License-Identifier: GPL-3.0-or-later
// A signal that swings between the same extremes tells its level within one cycle, far sooner than
// by its mean.
#pragma once

#include "kernel/tracker/buffer/runs.h"

#include <array>
#include <optional>

namespace gr::unlimited::kernel::tracker
{

template <class T>
class Extremes
{
public:
    using S = Wide<T>;

    /// If these samples, which lie `offset` above the buffer's, swing between the known extremes
    /// but for whole folds, returns the folds that bring them there.
    std::optional<S> match(const Buffer<T>& buffer, S offset, Span samples) const
    {
        // A run's ends may hold the fault that began or ended it, so its parts are tried too.
        const auto [first, end] = limited(samples);
        const Index quarter = (end - first) / 4, middle = first + 2 * quarter;
        if (!d_known || quarter < 1 || std::abs(first - d_learned_at) > longest_memory)
            return std::nullopt;
        for (const Span part :
             {Span{first, end}, {first + quarter, end - quarter}, {first, middle}, {middle, end}}) {
            const Range own = range(buffer, offset, part);
            const S folds = nearest((d_known->low + d_known->high - own.low - own.high) / 2.0);
            // The swing may drift a little, if it is steady within the run.
            if (alike({own.low + folds, own.high + folds}, *d_known) ||
                (similar(own, *d_known) && steady(buffer, offset, part)))
                return folds;
        }
        return std::nullopt;
    }

    /// Extremes are known once both halves of a run have had them.
    void learn(const Buffer<T>& buffer, S offset, Span samples)
    {
        if (const auto found = steady(buffer, offset, samples)) {
            d_changed |= d_known && !similar(*found, *d_known);
            d_known = found;
            d_learned_at = samples.first;
        }
    }

    /// The level half-way between them, if they have always been the same.
    std::optional<S> middle() const
    {
        return d_known && !d_changed ? std::optional((d_known->low + d_known->high) / 2.0)
                                     : std::nullopt;
    }

    /// All samples so far have moved by so many folds.
    void move(S folds)
    {
        if (d_known)
            d_known = {d_known->low + folds, d_known->high + folds};
    }

private:
    /// In fold steps. The converter of bench/logged_sine.py repeats its extremes this well.
    static constexpr double room = 0.2, least_swing = 2;
    /// Longer runs tell their level by their mean.
    static constexpr Index fewest_samples = 128, most_samples = 512;

    /// In more samples the level may have wandered by a fold.
    static constexpr Index longest_memory = 4096;

    struct Range {
        S low, high;
    };

    static Span limited(Span samples)
    {
        return {samples.first, std::min(samples.end, samples.first + most_samples)};
    }

    static bool alike(Range a, Range b)
    {
        return std::max(largest(a.low - b.low), largest(a.high - b.high)) < room;
    }

    static bool similar(Range a, Range b) { return largest(a.high - a.low - b.high + b.low) < 1; }

    static std::optional<Range> steady(const Buffer<T>& buffer, S offset, Span samples)
    {
        const auto [first, end] = limited(samples);
        if (end - first < fewest_samples)
            return std::nullopt;
        const Range early = range(buffer, offset, {first, (first + end) / 2});
        const Range late = range(buffer, offset, {(first + end) / 2, end});
        return largest(late.high - late.low) > least_swing && alike(early, late)
                   ? std::optional(late)
                   : std::nullopt;
    }

    static Range range(const Buffer<T>& buffer, S offset, Span samples)
    {
        Scratch<S, most_samples> x;
        buffer.read(samples.first, samples.end, x.data());
        Range found{x[0], x[0]};
        for (Index i = 1; i < samples.end - samples.first; ++i)
            for (int r = 0; r < rail_count<T>; ++r) {
                double &low = as_rails(&found.low)[r], &high = as_rails(&found.high)[r];
                low = std::min(low, as_rails(&x[i])[r]);
                high = std::max(high, as_rails(&x[i])[r]);
            }
        return {found.low + offset, found.high + offset};
    }

    std::optional<Range> d_known;
    Index d_learned_at = 0;
    bool d_changed = false;
};

} // namespace gr::unlimited::kernel::tracker
