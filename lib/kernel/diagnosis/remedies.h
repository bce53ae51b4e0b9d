// SPDX-License-Identifier: GPL-3.0-or-later
// Looks for settings with which a stretch locks, and says how they differ from the user's.
#pragma once

#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

struct Remedy {
    unfolder_settings settings;
    std::string causes; ///< Sentences, each with a space after it.
};

/// The settings without all that they say of the signal and the method.
unfolder_settings left_open(unfolder_settings settings);

/// Whether a trial that lost the share `after` has put right one that lost `before`.
bool cures(double before, double after);

/// Recovers the signal by any means, measures it, and changes as little as then locks. `own` is
/// the trial of `settings`.
std::optional<Remedy> find_remedy(const unfolder_settings& settings, const Stretch& input,
                                  const Trial& own);

/// The differences, as Python arguments.
std::string changes(const unfolder_settings& from, const unfolder_settings& to);

} // namespace gr::unlimited::kernel::diagnosis
