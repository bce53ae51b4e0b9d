// SPDX-License-Identifier: GPL-3.0-or-later
// Says why samples did not lock, and what to change. That takes a bounded time, but too long for a
// work thread.
#pragma once

#include "kernel/diagnosis/evidence.h"
#include "kernel/diagnosis/finding.h"

namespace gr::unlimited::kernel::diagnosis
{

/// Only a stream can be sampled in another way.
enum class Source { recording, stream };

/// Empty if all is well.
Findings diagnose(const unfolder_settings& settings, const Evidence& evidence, Source source);

/// For samples in which no threshold was found.
Findings why_no_threshold(const Stretch& input);

} // namespace gr::unlimited::kernel::diagnosis
