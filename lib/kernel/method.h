// SPDX-License-Identifier: GPL-3.0-or-later
// What the tracker and the fit of folds have in common, so that `unfolder.h` can offer either.
#pragma once

#include "kernel/diagnosis/finding.h"
#include "kernel/output/reporter.h"

#include <memory>
#include <optional>
#include <string>

namespace gr::unlimited::kernel
{

/// Where an unfolder writes.
template <class T>
struct Output {
    T* samples;
    std::int32_t* counts; ///< One for each rail; may be null.
    Mark* marks;

    Output after(Index skip) const
    {
        return {samples + skip, counts ? counts + rail_count<T> * skip : nullptr, marks + skip};
    }
};

/// What a design promises before the first sample.
struct Figures {
    std::string method;
    int order;
    int settling_delay; ///< The delay at which a stream's first sample is already right.
    double margin, slip_rate;
    Findings findings; ///< Why recovery cannot be expected and what would work, or nothing.
};

/// How a whole record went.
struct Outcome {
    std::uint64_t slips, repaired;
    double margin;
    std::string method;
    int order;
    Index decoded = 0; ///< The samples that took the adaptive decoder.
};

/// A method at work on a stream. Output k belongs to input k - delay, whatever the chunks.
template <class T>
class MethodStream
{
public:
    virtual ~MethodStream() = default;

    virtual void process(const T* input, Index count, Output<T> output) = 0;
    virtual void restart(Reason why) = 0;
    virtual void flush(Output<T> output) = 0;
    /// Goes on from `earlier`, which has been flushed, with its constant and its lock if it can.
    virtual void take_over(const MethodStream& /*earlier*/) {}
    virtual double margin() const = 0;
};

} // namespace gr::unlimited::kernel
