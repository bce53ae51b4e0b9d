// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolding by differences in a stream: all of it is feed-forward, and runs on whole vectors.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// Like track_by_prediction, for a model that is binomial or has a shortcut. The counts come from
/// differences, and the gate applies to the model's errors on the result.
template <class T>
Index track_by_differences(const Buffer<T>& buffer, const Model& model, double gate,
                           const Corridor& corridor, Index from, Index to);

} // namespace gr::unlimited::kernel::tracker
