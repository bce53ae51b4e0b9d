// SPDX-License-Identifier: GPL-3.0-or-later
// Says why samples did not lock, and what to change. A setting is advised only after a trial with
// it has locked on the worst stretch. That takes a bounded time, but too long for a work thread.
#pragma once

#include "kernel/diagnosis/evidence.h"

#include <string>

namespace gr::unlimited::kernel::diagnosis
{

/// Only a stream can be sampled in another way.
enum class Source { recording, stream };

/// Empty if all is well. Remedies are written as Python arguments, like `max_freq=4200`.
std::string diagnose(const unfolder_settings& settings, const Evidence& evidence, Source source);

/// `marks[k]` belongs to `input[k]`.
template <class T>
std::string diagnose(const unfolder_settings& settings, const T* input, const Mark* marks,
                     Index count, Source source)
{
    Evidence evidence;
    evidence.add(input, marks, count);
    return diagnose(settings, evidence, source);
}

/// For a record that locked without a single fold. Folds of under half the step that the settings
/// expect can pass for noise, so this looks for them. Empty if there are none.
std::string check_lock_without_folds(const unfolder_settings& settings, const Stretch& input);

/// What the samples show by themselves to be beyond any threshold: clipping, or no signal.
std::string why_not_folded(const Stretch& input);

/// For a recording in which `find_converter` found nothing.
std::string why_no_threshold(const Stretch& input);

} // namespace gr::unlimited::kernel::diagnosis
