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
    /// Streams alone give these, if asked: whether each sample's constant is firm.
    std::uint8_t* firm = nullptr;

    Output after(Index skip) const
    {
        return {samples + skip, counts ? counts + rail_count<T> * skip : nullptr, marks + skip,
                firm ? firm + skip : nullptr};
    }

    /// Writes `count` samples that belong to no input.
    void lead_in(Index count, Mark mark) const
    {
        std::fill_n(samples, count, T(0));
        std::fill_n(marks, count, mark);
        std::fill_n(counts, counts ? rail_count<T> * count : 0, 0);
        std::fill_n(firm, firm ? count : 0, 0);
    }
};

/// What a design promises before the first sample.
struct Figures {
    std::string method;
    int order;
    int settling_delay; ///< The delay at which a stream's first sample is already right.
    int lock_delay;     ///< The same but for the constant.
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

/// The last sample of a stream that ended in lock, in fold steps.
struct Ending {
    Complex sample;
    bool firm;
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
    /// Of another method's, it knows only the `ending`.
    virtual void take_over(const MethodStream& earlier, const std::optional<Ending>& ending) = 0;
    virtual double margin() const = 0;
};

} // namespace gr::unlimited::kernel
