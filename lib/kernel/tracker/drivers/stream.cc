// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/drivers/stream.h"

#include "kernel/interruption.h"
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

/// A run that begins within so many samples continues the stream before.
constexpr Index longest_handover = 2;

/// The spare room makes sliding the buffer rare.
Index room_for(Index memory) { return memory + std::max(memory / 2, 16 * piece); }

} // namespace

template <class T>
Stream<T>::Stream(std::shared_ptr<const Design> design, int delay, Reason why)
    : d_design(std::move(design)), d_delay(delay), d_why(why),
      d_storage(d_design->problem, room_for(Engine<T>::memory(*d_design, delay))),
      d_engine(d_buffer, *d_design, delay, why,
               Allowance::to_search_stream(d_design->problem.samp_rate)),
      d_stitcher(d_buffer, *d_design, d_engine, delay,
                 Allowance::to_decode_stream(d_design->problem.samp_rate)),
      d_baseline(d_design->problem)
{
    // Here, so that no call of `process` has to stop for it.
    for (const Model& model : d_design->bank)
        if (!model.binomial)
            designed_solver<Wide<T>>(*d_design, model, window(model));
}

template <class T>
void Stream<T>::emit(Index from, Index to, bool last, Output& output)
{
    while (from < to) {
        Index count = std::min(d_first, to) - from;
        if (count > 0)
            output.lead_in(count, unverified | mark(d_why));
        else
            count = emit_stretch(from, to, last, output) - from;
        from += count;
        output = output.after(count);
    }
}

template <class T>
Index Stream<T>::emit_stretch(Index k, Index to, bool last, const Output& output)
{
    const bool look = k >= d_baseline.due();
    const bool was_decoding = d_stitcher.decoding();
    auto stretch = d_stitcher.next(k, look ? k + 1 : std::min(to, d_baseline.due()), last);
    const Buffer<T>& source = *stretch.source;
    // A burst that is switched on hard may fit the silence before it but for whole folds.
    const bool checked = was_decoding && d_stitcher.steady() && !stretch.run && d_baseline.silent();
    if (checked)
        stretch.run = {k, d_stitcher.run_around(k, k), Constant::inherited};
    if (stretch.run && d_ending && k < longest_handover && !(source.mark_at(k) & unverified)) {
        // The signal moves by less than half a fold where it is slow enough for the fit.
        const Wide<T> next = source.value(k) + d_stitcher.offset();
        d_stitcher.move(nearest(narrow<Wide<T>>(d_ending->sample) - next));
        stretch.run->constant = d_ending->firm ? Constant::known : stretch.run->constant;
    }
    if (stretch.run) {
        const auto ahead = d_stitcher.look_beyond(*stretch.run);
        const typename Baseline<T>::Source judged{ahead ? d_buffer : source,
                                                  d_stitcher.offset() + ahead.value_or(0)};
        const Wide<T> folds = d_baseline.choose(*stretch.run, judged, true).folds;
        d_stitcher.move(folds);
        if (checked && folds != Wide<T>(0))
            stretch.jump = Reason::baseline;
        stretch.end = std::min(stretch.end, d_baseline.due());
    } else if (look && (d_stitcher.decoding() || !(source.mark_at(k) & unverified))) {
        const Span unseen = d_stitcher.run_around(k, d_baseline.seen_until());
        const Wide<T> folds = d_baseline.look({source, d_stitcher.offset()}, k, unseen);
        d_stitcher.move(folds);
        if (folds != Wide<T>(0))
            stretch.jump = Reason::baseline;
    } else if (look) {
        d_baseline.stop();
    }

    if (stretch.as_they_came)
        render_input(source, k, stretch.end, output.samples, output.counts);
    else
        render(source, k, stretch.end, d_stitcher.offset(), output.samples, output.counts);
    std::copy_n(&source.mark_at(k), stretch.end - k, output.marks);
    std::fill_n(output.firm, output.firm ? stretch.end - k : 0, d_baseline.firm());
    if (stretch.jump != Reason::none)
        output.marks[0] = with_reason(output.marks[0], stretch.jump);
    return stretch.end;
}

template <class T>
void Stream<T>::process(const T* input, Index count, Output output)
{
    [[maybe_unused]] const FlushDenormals flush;
    for (Index done = 0; done < count; done += piece) {
        Interruption::check();
        const Index now = d_engine.now(), end = now + std::min(piece, count - done);
        d_storage.make_room(end, now - Engine<T>::memory(*d_design, d_delay));
        d_storage.take_input(input + done, now, end);
        while (d_engine.now() < end) {
            const Index before = d_engine.now();
            d_engine.advance(end);
            emit(before - d_delay, d_engine.now() - d_delay, false, output);
        }
    }
}

template <class T>
void Stream<T>::flush(Output output)
{
    [[maybe_unused]] const FlushDenormals flush;
    d_engine.finish();
    emit(d_engine.now() - d_delay, d_engine.now(), true, output);
}

template <class T>
void Stream<T>::take_over(const Stream& earlier)
{
    const Index size = std::min(earlier.d_engine.locked_for(), most_handed_over);
    if (size < 2 * max_order || !earlier.d_stitcher.steady())
        return;
    const Buffer<T>& old = earlier.d_buffer;
    const Index first = earlier.d_engine.now() - size;
    d_storage.take_input(old.input_at(first), 0, size);
    std::copy_n(old.patch_at(first), size, d_buffer.patches);
    std::copy_n(old.counts_at(first), rail_count<T> * size, d_buffer.counts);
    std::copy_n(&old.mark_at(first), size, d_buffer.marks);
    [[maybe_unused]] const FlushDenormals flush;
    shift(d_buffer, 0, size, earlier.d_stitcher.offset());
    d_first = size;
    if (d_engine.take_over(size)) {
        d_stitcher.resume(size);
        d_baseline.take_over(earlier.d_baseline, first, size);
    }
}

#define INSTANTIATE(T) template class Stream<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
