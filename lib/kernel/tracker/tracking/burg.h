// SPDX-License-Identifier: GPL-3.0-or-later
// A predictor fitted to recovered samples.
#pragma once

#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// Burg's method on the first difference. Its taper keeps strong carriers' frequencies unbiased.
template <class S>
class Burg
{
public:
    static constexpr int window = 1024;

    /// `count` is at most `window`, and several times `order`.
    Autoregression fit(const S* x, int count, int order);

private:
    // One row a rail. The padding lets whole vectors run past the end, under a taper of zero.
    using Row = std::array<double, window + 8>;
    std::array<Row, rail_count<S>> d_forward, d_backward;
    Row d_taper;
};

} // namespace gr::unlimited::kernel::tracker
