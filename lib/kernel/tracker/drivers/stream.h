// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolds an endless stream in constant memory.
#pragma once

#include "kernel/method.h"
#include "kernel/tracker/buffer/baseline.h"
#include "kernel/tracker/stitcher.h"

namespace gr::unlimited::kernel::tracker
{

/// Output k belongs to input k - delay, whatever the chunks.
template <class T>
class Stream
{
public:
    using Output = kernel::Output<T>;

    Stream(std::shared_ptr<const Design> design, int delay, Reason why = Reason::acquiring);

    void process(const T* input, Index count, Output output);

    /// The next input does not continue those before it.
    void restart(Reason why) { d_engine.restart(why); }

    /// Ends the stream, and gives its last `delay` samples.
    void flush(Output output);

    /// Goes on from `earlier`, which has been flushed, with its constant and its lock if it can.
    void take_over(const Stream& earlier);

    /// Goes on from a stream of another method.
    void take_over(const std::optional<Ending>& ending) { d_ending = ending; }

    double margin() const { return ErrorLevel::margin(d_stitcher.peak_power()); }

private:
    void emit(Index from, Index to, bool last, Output& output);
    Index emit_stretch(Index k, Index to, bool last, const Output& output);

    const std::shared_ptr<const Design> d_design;
    const Index d_delay;
    const Reason d_why;
    Storage<T> d_storage;
    const Buffer<T>& d_buffer = d_storage.buffer;
    Engine<T> d_engine;
    Stitcher<T> d_stitcher;
    Baseline<T> d_baseline;
    std::optional<Ending> d_ending;
    Index d_first = 0; ///< The samples before this belong to no input, or to an earlier stream.
};

} // namespace gr::unlimited::kernel::tracker
