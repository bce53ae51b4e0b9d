// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolding by differences in a stream: all of it is feed-forward, and runs on whole vectors.
#pragma once

#include "kernel/unfold/model.h"
#include "kernel/unfold/tape.h"

namespace gr::unlimited::kernel::unfold
{

/// Like glide_by_prediction, for a model that is binomial or has a shortcut. The counts come from
/// differences, and the gate applies to the model's errors on the result.
template <class T>
Index glide_by_differences(const Tape<T>& tape, const Model& model, double gate,
                           const Corridor& corridor, Index from, Index to);

} // namespace gr::unlimited::kernel::unfold
