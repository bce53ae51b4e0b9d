// SPDX-License-Identifier: GPL-3.0-or-later
// The interface behind which each way of starting a run stands.
#pragma once

#include "kernel/tracker/buffer/runs.h"
#include "kernel/tracker/buffer/timeline.h"
#include "kernel/tracker/design/model.h"

#include <optional>

namespace gr::unlimited::kernel::tracker
{

/// What the samples that a run continues rule out, so that verification need not.
enum class Anchor { none, tones, tones_and_slope };

/// A proposed run. Its samples are on the buffer from `first` up to the present, unverified.
struct Start {
    const Model* model;
    double sigma; ///< The model's rms error on them.
    Index first;
    Constant constant = Constant::by_mean;
    Anchor anchor = Anchor::none;
    Index fitted_until =
        0; ///< The model was fitted to the samples before this, and cannot judge them.
};

/// What is known of the samples so far.
struct Past {
    Index earliest = 0; ///< Nothing before this may join a run.
    Reason why;         ///< Marks the samples that belong to no run.
    bool at_rest;       ///< The stream began within the threshold, and has not locked yet.
    /// The samples of the last run that can be trusted, while they are worth continuing.
    std::optional<Span> last_run = {};
    bool bridging = false;    ///< The samples since the last run continue it, by extrapolation.
    bool handed_over = false; ///< The first samples came from another unfolder.
};

class StartMethod
{
public:
    virtual ~StartMethod() = default;

    /// Tries to start a run that reaches the present, and pays for that from the work budget.
    virtual std::optional<Start> propose(const Timeline& time, Past& past) = 0;
};

} // namespace gr::unlimited::kernel::tracker
