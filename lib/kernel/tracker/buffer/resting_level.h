// SPDX-License-Identifier: GPL-3.0-or-later
// Between its bursts a real signal often rests at one level. A run that rests whole folds away from
// there has slipped.
#pragma once

#include "kernel/output/growing_mean.h"
#include "kernel/tracker/buffer/runs.h"

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the median of the means of blocks, and their scatter is its error. So a signal
/// whose level wanders says nothing. Longer blocks average more out, and the longest that fit
/// count.
template <class T>
class RestingLevel
{
public:
    using S = Wide<T>;

    /// The next samples follow a burst, and may have slipped.
    void suspect() { d_suspect = true; }
    bool suspects() const { return d_suspect; }

    /// Takes in samples that lie `offset` above the buffer's. Returns the folds that mend a slip.
    S take(const Buffer<T>& buffer, S offset, Span samples);

    /// All samples so far have moved by so many folds.
    void move(S folds);

private:
    static constexpr int scales = 3;
    using Levels = std::array<std::array<Level, rail_count<T>>, scales>;

    Levels d_levels{};
    bool d_suspect = false;
};

} // namespace gr::unlimited::kernel::tracker
