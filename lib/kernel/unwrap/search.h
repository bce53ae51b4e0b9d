// SPDX-License-Identifier: GPL-3.0-or-later
// The likeliest steps of a phase, which unlike a converter's signal keeps to no level.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::unwrap
{

struct Found {
    float step;  ///< In periods. Across a hole, the predicted steps add up to the whole.
    float gain;  ///< The nats that it saves against plain unwrapping.
    bool signal; ///< The samples around it cost clearly less than noise.
    bool sure;   ///< The searches in both directions prefer it.
};

/// `phase` is in periods, and may hold NaN. The steps into the first `known` samples, at least one,
/// are plain. `out[k]` is about the step into sample k.
void search(const double* phase, Index count, Index known, Found* out);

} // namespace gr::unlimited::kernel::unwrap
