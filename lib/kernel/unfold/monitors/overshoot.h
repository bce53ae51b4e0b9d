// SPDX-License-Identifier: GPL-3.0-or-later
// Notices a predictor that a spike in a slow signal, such as an ECG's beat, has thrown by a fold.
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/model.h"

namespace gr::unlimited::kernel::unfold
{

/// Whether sample `k` parts with plain unwrapping, which held for a long stretch of the run before
/// it, although it missed its prediction by more than `tolerated`.
template <class T>
bool overshoots(const Buffer<T>& buffer, const Model& model, Index first, Index k, double tolerated)
{
    constexpr Index long_stretch = 4 * max_order;
    if (unwraps(buffer, k - 1, k + 1) || !unwraps(buffer, std::max(first, k - long_stretch), k))
        return false;
    std::array<Wide<T>, max_order + 1> x;
    buffer.read(k - model.order, k + 1, x.data());
    return largest(x[model.order] - model.predict(&x[model.order])) > tolerated;
}

} // namespace gr::unlimited::kernel::unfold
