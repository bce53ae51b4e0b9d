// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/record.h"

#include "kernel/unfold/denormals.h"
#include "kernel/unfold/engine.h"
#include "kernel/unfold/output.h"

#include <memory>

namespace gr::unlimited::kernel::unfold
{

template <class T>
Summary unfold_record(const Design& design, const T* y, Index count, T* samples,
                      std::int32_t* counts, Mark* marks)
{
    [[maybe_unused]] const FlushDenormals flush;
    // The results are the tape: estimates wait in `samples` until they are rendered.
    Tape<T> tape(design.problem);
    tape.inputs = y;
    tape.patches = samples;
    tape.counts = counts;
    tape.marks = marks;

    const auto engine = std::make_unique<Engine<T>>(tape, design, count, Reason::acquiring);
    while (engine->now() < count)
        engine->advance(count);
    engine->finish();

    render(tape, 0, count, samples, counts);
    Reporter reporter;
    reporter.read(marks, count, [](const Reporter::Event&) {});
    return {reporter.slips(), reporter.repaired(), engine->margin()};
}

#define INSTANTIATE(T)                                                                             \
    template Summary unfold_record(const Design&, const T*, Index, T*, std::int32_t*, Mark*);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
