// SPDX-License-Identifier: GPL-3.0-or-later
// The tracker behind a chain whose folds are instant. The centre and the rails' gains are removed
// before it, and each level's own error after it.
#pragma once

#include "kernel/calibration/chain.h"
#include "kernel/method.h"

namespace gr::unlimited::kernel
{

namespace tracker
{
struct Design;
}

/// Completed settings as the tracker is told them: to it, level errors are noise.
unfolder_settings for_tracker(unfolder_settings settings, bool iq);

template <class T>
Outcome track_record(const tracker::Design& design, const Chain& chain, const T* y, Index count,
                     Output<T> output);

template <class T>
std::unique_ptr<MethodStream<T>> tracked_stream(std::shared_ptr<const tracker::Design> design,
                                                const Chain& chain, int delay, Reason why);

} // namespace gr::unlimited::kernel
