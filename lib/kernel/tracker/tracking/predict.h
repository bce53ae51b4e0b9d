// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolding by prediction, along a single path.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/design/model.h"

namespace gr::unlimited::kernel::tracker
{

/// Writes the fold counts of [from, to) and returns where it stopped: at `to`, or at the first
/// sample that is unusable, misses its prediction by more than `gate`, or leaves the corridor.
template <class T>
Index track_by_prediction(const Buffer<T>& buffer, const Model& model, double gate,
                          const Corridor& corridor, Index from, Index to);

} // namespace gr::unlimited::kernel::tracker
