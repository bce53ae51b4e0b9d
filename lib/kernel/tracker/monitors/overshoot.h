// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a predictor that a spike in a slow signal, such as an ECG's beat, has thrown by a fold.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// A path that was thrown comes back within so many samples, with a large error.
constexpr Index overshoot_reach = 8;

/// Whether sample `k` missed its prediction by more than `tolerated`, just as or just after the run
/// parted with plain unwrapping, which had held for a long stretch.
template <class T>
bool overshoots(const Buffer<T>& buffer, const Model& model, Index first, Index k, double tolerated)
{
    constexpr Index long_stretch = 4 * max_order;
    Index parted = std::max(first + 1, k - overshoot_reach);
    while (parted <= k && unwraps(buffer, parted - 1, parted + 1))
        ++parted;
    if (parted > k || !unwraps(buffer, std::max(first, parted - long_stretch), parted))
        return false;
    std::array<Wide<T>, max_order + 1> x;
    buffer.read(k - model.order, k + 1, x.data());
    return largest(x[model.order] - model.predict(&x[model.order])) > tolerated;
}

} // namespace gr::unlimited::kernel::tracker
