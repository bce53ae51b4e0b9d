// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/drivers/stream.h"

#include "kernel/numeric/denormals.h"
#include "kernel/tracker/buffer/render.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Samples taken in at a time: few enough to stay in the cache from input to output.
constexpr Index piece = 2048;

/// Enough samples to verify a run on.
constexpr Index most_handed_over = 2 * shortest_settling;

} // namespace

template <class T>
Stream<T>::Stream(std::shared_ptr<const Design> design, int delay, Reason why)
    : d_design(std::move(design)), d_delay(delay), d_why(why), d_buffer(d_design->problem),
      d_engine(d_buffer, *d_design, delay, why,
               SearchAllowance::for_stream(d_design->problem.samp_rate)),
      d_inputs(d_engine.memory() + std::max<Index>(d_engine.memory() / 2, 16 * piece)),
      d_patches(d_inputs.size()), d_counts(rail_count<T> * d_inputs.size()),
      d_marks(d_inputs.size())
{
    // Here, so that no call of `process` has to stop for it.
    for (const Model& model : d_design->bank)
        if (!model.binomial)
            designed_solver<Wide<T>>(*d_design, model, window(model));
    d_buffer.inputs = d_inputs.data();
    d_buffer.patches = d_patches.data();
    d_buffer.counts = d_counts.data();
    d_buffer.marks = d_marks.data();
}

template <class T>
void Stream<T>::make_room()
{
    const Index used = d_engine.now() - d_buffer.base, kept = d_engine.memory();
    if (used + piece <= static_cast<Index>(d_inputs.size()))
        return;
    const auto slide = [&](auto& values, int width) {
        std::copy(values.begin() + width * (used - kept), values.begin() + width * used,
                  values.begin());
    };
    slide(d_inputs, 1);
    slide(d_patches, 1);
    slide(d_counts, rail_count<T>);
    slide(d_marks, 1);
    d_buffer.base += used - kept;
}

template <class T>
void Stream<T>::emit(Index from, Index to, Output& output) const
{
    const auto counts = [&](Index skip) {
        return output.counts ? output.counts + rail_count<T> * skip : nullptr;
    };
    const Index lead = std::clamp(-from, Index(0), to - from);
    std::fill_n(output.samples, lead, T(0));
    if (output.counts)
        std::fill_n(output.counts, rail_count<T> * lead, 0);
    std::fill_n(output.marks, lead, unverified | mark(d_why));
    if (const Index first = from + lead; first < to) {
        render(d_buffer, first, to, output.samples + lead, counts(lead));
        std::copy_n(&d_buffer.mark_at(first), to - first, output.marks + lead);
    }
    const Index count = to - from;
    output = {output.samples + count, counts(count), output.marks + count};
}

template <class T>
void Stream<T>::process(const T* input, Index count, Output output)
{
    [[maybe_unused]] const FlushDenormals flush;
    for (Index done = 0; done < count; done += piece) {
        make_room();
        const Index size = std::min(piece, count - done), end = d_engine.now() + size;
        std::copy_n(input + done, size, &d_inputs[d_engine.now() - d_buffer.base]);
        while (d_engine.now() < end) {
            const Index before = d_engine.now();
            d_engine.advance(end);
            emit(before - d_delay, d_engine.now() - d_delay, output);
        }
    }
}

template <class T>
void Stream<T>::flush(Output output)
{
    d_engine.finish();
    emit(d_engine.now() - d_delay, d_engine.now(), output);
}

template <class T>
void Stream<T>::take_over(const Stream& earlier)
{
    const auto [available, constant] = earlier.d_engine.handover();
    const Index size = std::min(available, most_handed_over);
    if (size < 2 * max_order)
        return;
    const Index first = earlier.d_engine.now() - size - earlier.d_buffer.base;
    std::copy_n(&earlier.d_inputs[first], size, d_inputs.begin());
    std::copy_n(&earlier.d_patches[first], size, d_patches.begin());
    std::copy_n(&earlier.d_counts[rail_count<T> * first], rail_count<T> * size, d_counts.begin());
    std::copy_n(&earlier.d_marks[first], size, d_marks.begin());
    [[maybe_unused]] const FlushDenormals flush;
    d_engine.take_over(earlier.d_engine, size, constant);
}

#define INSTANTIATE(T) template class Stream<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
