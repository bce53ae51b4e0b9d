// SPDX-License-Identifier: GPL-3.0-or-later
// A quick look for the places where plain unwrapping may have gone wrong.
#pragma once

#include "kernel/numeric/scalar.h"

#include <vector>

namespace gr::unlimited::kernel::unwrap
{

/// The samples whose step is in doubt. `steps` are those of `Plain`.
///
/// A step is in doubt if it differs by nearly half a period from the one before, and if a short
/// predictor, fitted to the steps before it, would take a step one period away about as readily.
std::vector<Index> doubts(const float* steps, Index count);

/// Whether there is neither a doubt nor a hole.
bool is_easy(const float* steps, Index count);

} // namespace gr::unlimited::kernel::unwrap
