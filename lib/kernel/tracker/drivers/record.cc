// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/drivers/record.h"

#include "kernel/numeric/denormals.h"
#include "kernel/output/reporter.h"
#include "kernel/tracker/buffer/baseline.h"
#include "kernel/tracker/buffer/render.h"
#include "kernel/tracker/stitcher.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Puts each sample's count and mark on the buffer, and gives the runs.
template <class T>
std::vector<Run> stitch(const Buffer<T>& buffer, Stitcher<T>& stitcher, Index count)
{
    // The stitcher reads the buffer behind itself, so the changes wait until it has finished.
    struct Change {
        Index first;
        typename Stitcher<T>::Stretch stretch;
        Wide<T> offset;
    };
    std::vector<Change> changes;
    std::vector<std::pair<Wide<T>, Mark>> decoded;
    std::vector<Run> runs;
    for (Index k = 0; k < count;) {
        const auto stretch = stitcher.next(k, count, true);
        changes.push_back({k, stretch, stitcher.offset()});
        if (stretch.run)
            runs.push_back(*stretch.run);
        for (; stretch.source != &buffer && k < stretch.end; ++k)
            decoded.emplace_back(stretch.source->value(k), stretch.source->mark_at(k));
        k = stretch.end;
    }

    auto next = decoded.begin();
    for (const auto& [first, stretch, offset] : changes) {
        for (Index k = first; stretch.source != &buffer && k < stretch.end; ++k, ++next)
            buffer.write(k, next->first, next->second);
        if (stretch.as_they_came)
            std::fill(buffer.counts_at(first), buffer.counts_at(stretch.end), 0);
        else if (offset != Wide<T>(0))
            shift(buffer, first, stretch.end, offset);
        if (stretch.jump != Reason::none)
            buffer.mark_at(first) = with_reason(buffer.mark_at(first), stretch.jump);
    }
    return runs;
}

/// The folds to add to each run. All the runs of a lineage have a say in its constant.
template <class T>
std::vector<Wide<T>> constants(const Buffer<T>& buffer, const Problem& problem,
                               std::vector<Run>& runs, Index count)
{
    Baseline<T> baseline(problem);
    std::vector<Wide<T>> folds(runs.size());
    std::size_t lineage = 0;
    std::optional<Wide<T>> middle;
    const auto close = [&](std::size_t end) {
        if (end - lineage < 2 || runs[lineage].constant >= Constant::known)
            return;
        Wide<T> sum = 0;
        double samples = 0;
        for (std::size_t i = lineage; i < end && !middle; ++i) {
            const auto [first, last] = runs[i].samples;
            sum += (mean(buffer, first, last) + folds[i]) * double(last - first);
            samples += last - first;
        }
        for (std::size_t i = lineage; i < end; ++i)
            folds[i] -= nearest(middle.value_or(sum / std::max(samples, 1.0)));
    };
    for (std::size_t i = 0; i < runs.size(); ++i) {
        // The decoder knew a run only as far as its window went.
        Span& samples = runs[i].samples;
        const Index limit = i + 1 < runs.size() ? runs[i + 1].at : count;
        if (samples.end < limit)
            samples.end +=
                count_without(buffer.marks + samples.end, limit - samples.end, unverified);

        if (runs.size() == 1 && runs[0].constant == Constant::by_mean)
            return {-nearest(mean(buffer, samples.first, samples.end))};
        const Wide<T> before = i > 0 && runs[i].constant < Constant::known ? folds[i - 1] : 0;
        const auto choice = baseline.choose(runs[i], {buffer, before}, false);
        folds[i] = before + choice.folds;
        if (choice.new_lineage) {
            close(i);
            lineage = i;
        }
        middle = baseline.middle();
    }
    close(runs.size());
    return folds;
}

} // namespace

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
                                                    Allowance::to_search_record());
    engine->run(count);

    Stitcher<T> stitcher(buffer, design, *engine, std::max(count, shortest_two_way),
                         Allowance::to_decode_record());
    std::vector<Run> runs = stitch(buffer, stitcher, count);
    const auto folds = constants(buffer, design.problem, runs, count);
    for (std::size_t i = 0; i <= runs.size(); ++i) {
        const Index from = i > 0 ? runs[i - 1].at : 0, to = i < runs.size() ? runs[i].at : count;
        render<T>(buffer, from, to, i > 0 ? folds[i - 1] : 0, samples + from,
                  buffer.counts_at(from));
    }

    Reporter reporter;
    reporter.read(marks, count, [](const Reporter::Event&) {});
    return {reporter.slips(), reporter.repaired(), ErrorLevel::margin(stitcher.peak_power()),
            stitcher.decoded()};
}

#define INSTANTIATE(T)                                                                             \
    template Summary unfold_record(const Design&, const T*, Index, T*, std::int32_t*, Mark*);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
