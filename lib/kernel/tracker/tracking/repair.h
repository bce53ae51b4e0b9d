// SPDX-License-Identifier: GPL-3.0-or-later
// Replaces corrupt samples without the search, where the margin leaves no count in doubt.
#pragma once

#include "kernel/tracker/tracking/decision_writer.h"
#include "kernel/tracker/tracking/erasure_fit.h"

namespace gr::unlimited::kernel::tracker
{

/// A repair opens at a sample that the single path refuses. It erases the samples that best explain
/// the latest errors, and puts least-squares estimates on the buffer, from which the single path
/// goes on. It is called again at the next refusal, or when an erasure is due to be settled.
template <class T>
class Repair
{
public:
    using S = Wide<T>;

    struct Terms {
        const Model& model;
        double sigma;
        double rms;  ///< Of the errors as measured, which under a learned spectrum may be far less.
        double gate; ///< The largest ordinary error.
        double price;  ///< Of an erasure, in nats.
        bool expected; ///< Unless outliers are expected, only blatant ones are taken.
        const Corridor& corridor;
        Index earliest;  ///< The first sample that may be erased.
        Index published; ///< Samples before this have left,
        Index delay;     ///< each once so many more had come.
        bool steady;     ///< The signal has no spikes of its own.
    };

    Repair(const Buffer<T>& buffer, DecisionWriter<T>& writer) : d_buffer(buffer), d_writer(writer)
    {
    }

    /// Takes sample `k`. If erasures do not make the errors ordinary, it changes nothing and
    /// returns false.
    bool take(Index k, const Terms& terms);

    /// The oldest erasure, once the samples before `next` have said all they can about it.
    std::optional<Index> settle(Index next);

    /// Forgets the unsettled erasures.
    void drop() { d_count = 0; }

    bool open() const { return d_count > 0; }
    /// While it is open, the samples from here on may change.
    Index first() const { return d_first; }
    /// The sample that it must take, even if the single path could.
    Index due() const { return open() ? d_due : never; }
    /// The last sample that it took.
    Index latest() const { return d_latest; }
    /// The largest error that the single path may leave for it to judge later.
    double gate() const { return open() ? d_gate : 0; }

private:
    class Window;
    static constexpr int most = ErasureFit<S>::most;

    void record(const Window& window, const Terms& terms);

    const Buffer<T>& d_buffer;
    DecisionWriter<T>& d_writer;
    std::array<Index, most> d_erasures; ///< Oldest first.
    int d_count = 0;
    Index d_first = 0, d_latest = 0, d_due = 0;
    double d_gate = 0;
    Index d_reach = 0; ///< The samples after an erasure that bear on it.
};

} // namespace gr::unlimited::kernel::tracker
