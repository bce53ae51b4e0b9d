// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolds an endless stream in constant memory.
#pragma once

#include "kernel/tracker/engine.h"

namespace gr::unlimited::kernel::tracker
{

/// Output k belongs to input k - delay, whatever the chunks.
template <class T>
class Stream
{
public:
    struct Output {
        T* samples;
        std::int32_t* counts; ///< One for each rail; may be null.
        Mark* marks;
    };

    Stream(std::shared_ptr<const Design> design, int delay, Reason why = Reason::acquiring);

    void process(const T* input, Index count, Output output);

    /// The next input does not continue those before it.
    void restart(Reason why) { d_engine.restart(why); }

    /// Ends the stream, and gives its last `delay` samples.
    void flush(Output output);

    /// Goes on from `earlier`, which has been flushed, with its constant and its lock if it can.
    void take_over(const Stream& earlier);

    double margin() const { return d_engine.margin(); }

private:
    void make_room();
    void emit(Index from, Index to, Output& output) const;

    const std::shared_ptr<const Design> d_design;
    const Index d_delay;
    const Reason d_why;
    Buffer<T> d_buffer;
    Engine<T> d_engine;
    std::vector<T> d_inputs, d_patches;
    std::vector<std::int32_t> d_counts;
    std::vector<Mark> d_marks;
};

} // namespace gr::unlimited::kernel::tracker
