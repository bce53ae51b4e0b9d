// SPDX-License-Identifier: GPL-3.0-or-later
// The fit on an endless stream, in constant memory, and on a whole record.
#pragma once

#include "kernel/method.h"

namespace gr::unlimited::kernel::fit
{

struct Design;

/// Throws std::invalid_argument if `delay` is below the design's least.
template <class T>
std::unique_ptr<MethodStream<T>> stream(std::shared_ptr<const Design> design, int delay,
                                        Reason why);

template <class T>
Outcome unfold_record(std::shared_ptr<const Design> design, const T* y, Index count,
                      Output<T> output);

} // namespace gr::unlimited::kernel::fit
