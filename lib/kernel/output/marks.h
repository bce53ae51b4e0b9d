// SPDX-License-Identifier: GPL-3.0-or-later
// Each sample's mark says whether it is locked, and if not, why.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel
{

/// Why a sample is not locked.
enum class Reason : std::uint8_t {
    none,
    acquiring,
    repaired,
    doubt,
    slip,
    prediction_error,
    amplitude,
    threshold,
    invalid_input,
    clipped,
    uncalibrated,
    gap,
    retune,
    reset,
    settings,
    baseline,
};

const char* name(Reason reason);

/// Whether it is a fault that nothing announced, which counts as a slip.
constexpr bool is_fault(Reason reason) { return reason >= Reason::slip && reason < Reason::gap; }

/// A Reason in the low bits, and two flags. Zero means locked.
using Mark = std::uint8_t;
constexpr Mark reason_bits = 0x1f;
constexpr Mark patched = 0x40;    ///< An estimate stands in for the input.
constexpr Mark unverified = 0x80; ///< Not part of a run that earned lock.

constexpr Mark mark(Reason reason) { return static_cast<Mark>(reason); }
constexpr Mark with_reason(Mark old, Reason reason) { return (old & ~reason_bits) | mark(reason); }
constexpr Mark repaired_mark = patched | mark(Reason::repaired);

/// Locked, or bridged without a loss of lock. Any other mark has one of the `lost_bits`.
constexpr Mark lost_bits = ~repaired_mark;
constexpr bool recovered(Mark mark) { return !(mark & lost_bits); }

constexpr Reason reason_of(Mark mark) { return static_cast<Reason>(mark & reason_bits); }

/// The first sample in [from, to) whose mark is not `mark`, or `to`.
Index end_of_mark(const Mark* marks, Index from, Index to, Mark mark);
/// How many of the `count` marks come before the first with any of `bits`.
Index count_without(const Mark* marks, Index count, Mark bits);
/// The first that is patched, or `to`.
Index first_patched(const Mark* marks, Index from, Index to);

} // namespace gr::unlimited::kernel
