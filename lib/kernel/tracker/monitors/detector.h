// SPDX-License-Identifier: GPL-3.0-or-later
// What the tracker shows its lock detectors at each checkpoint, and what they answer.
#pragma once

#include "kernel/output/marks.h"
#include "kernel/tracker/tracking/residuals.h"

#include <optional>

namespace gr::unlimited::kernel::tracker
{

/// A fault of the converter takes a few folds to show, and is taken to have spoiled so many
/// samples.
constexpr Index converter_fault_reach = 1 << 14;

/// Why and where a run ends. With Reason::doubt the path still holds, but must be verified again.
struct Loss {
    Reason reason;
    Index trusted_until; ///< Samples from here on may be wrong.
    Index onset;         ///< Where the fault seems to begin.
    Index clear_from;    ///< Samples before here may belong to the fault.

    /// Errors have grown from `onset` on. The tracker adds margins on both sides.
    static Loss errors_from(Index onset) { return {Reason::prediction_error, onset, onset, onset}; }
};

template <class S>
struct Checkpoint {
    Index first;   ///< The run begins here,
    Index decided; ///< its counts are on the buffer up to here,
    Index next;    ///< and it has been tracked up to here.
    bool locked;

    const Model& model;
    double sigma;      ///< The rms error to judge samples by.
    bool heavy_tailed; ///< Large errors are ordinary in this stream.
    /// The latest errors. Null if the run is too short, and now and then once they are steady.
    const Residuals<S>* latest;
};

template <class S>
class Detector
{
public:
    virtual std::optional<Loss> check(const Checkpoint<S>& at) = 0;

protected:
    ~Detector() = default;
};

} // namespace gr::unlimited::kernel::tracker
