// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/drivers/record.h"

#include "kernel/numeric/denormals.h"
#include "kernel/output/reporter.h"
#include "kernel/tracker/buffer/render.h"
#include "kernel/tracker/engine.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{

template <class T>
Summary unfold_record(const Design& design, const T* y, Index count, T* samples,
                      std::int32_t* counts, Mark* marks)
{
    [[maybe_unused]] const FlushDenormals flush;
    // The results are the buffer: estimates wait in `samples` until they are rendered.
    Buffer<T> buffer(design.problem);
    buffer.inputs = y;
    buffer.patches = samples;
    buffer.counts = counts;
    buffer.marks = marks;

    const auto engine = std::make_unique<Engine<T>>(buffer, design, count, Reason::acquiring,
                                                    SearchAllowance::for_record());
    while (engine->now() < count)
        engine->advance(count);
    engine->finish();

    render(buffer, 0, count, samples, counts);
    Reporter reporter;
    reporter.read(marks, count, [](const Reporter::Event&) {});
    return {reporter.slips(), reporter.repaired(), engine->margin()};
}

#define INSTANTIATE(T)                                                                             \
    template Summary unfold_record(const Design&, const T*, Index, T*, std::int32_t*, Mark*);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
