// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unwrap/search.h"

#include "kernel/numeric/denormals.h"
#include "kernel/tracker/adaptive/decoder.h"
#include "kernel/tracker/adaptive/noise_test.h"
#include "kernel/tracker/engine.h"

namespace gr::unlimited::kernel::unwrap
{
namespace
{
using namespace tracker;

const Design& nothing_known()
{
    static const Design design = [] {
        unfolder_settings settings;
        settings.threshold = 0.5;
        settings.samp_rate = 1;
        settings.max_freq = settings.max_amplitude = unfolder_settings::unknown;
        return Design(Problem(settings, false));
    }();
    return design;
}

/// The steady tracker's path, which can start on a large signal. None of its samples is replaced.
void read(const Buffer<double>& tracked, Index k, Link<1>& link)
{
    const auto value = [&](Index j) {
        const double y = tracked.input(j), x = tracked.value(j);
        return std::isnan(y) ? x : y + nearest(x - y);
    };
    link.folded = as_step(tracked.input(k));
    link.tracked = as_step(k > 0 ? value(k) - value(k - 1) : 0);
    link.steady = recovered(tracked.mark_at(k));
}

} // namespace

void search(const double* phase, Index count, Index known, Found* out)
{
    [[maybe_unused]] const FlushDenormals flush;
    const Design& design = nothing_known();
    Storage<double> storage(design.problem, count);
    const Buffer<double>& tracked = storage.buffer;
    storage.take_input(phase, 0, count);
    // An array may have thousands of noisy rows, so no reserve outweighs a row's decoding by much.
    Allowance allowance = Allowance::to_search_record();
    allowance.reserve = std::min(allowance.reserve, count * Allowance::to_decode_record().lasting);
    std::make_unique<Engine<double>>(tracked, design, count, Reason::acquiring, allowance)
        ->run(count);

    const Index size = std::min(count, longest_window);
    const auto passage = std::make_unique<Passage<1>>(size + longest_lesson, true, Drift::free);
    const bool only_noise = count >= noise_test_samples &&
                            std::none_of(tracked.marks, tracked.marks + count, recovered) &&
                            end_of_noise(tracked, 0, count) + noise_test_samples > count;
    // A search cannot start blind on a large signal, but can learn from the steady tracker,
    // whose lock is as good as the largest margin.
    const Index lesson = std::min(count / 4, shortest_two_way / 2);
    const bool led = known == 1 && lesson > 1 &&
                     std::count(tracked.marks, tracked.marks + 2 * lesson, 0) == 2 * lesson;
    Index first = only_noise ? count : led ? lesson : known;
    for (Index k = 0; k < first; ++k) {
        Link<1>& link = (*passage)[k];
        read(tracked, k, link);
        link.step = led ? link.tracked : link.tracked.wrapped();
        out[k] = {link.step.rail[0], link.step.plain() ? 0 : pruned_nats, !only_noise, !only_noise};
    }
    while (first < count) {
        const Index end = std::min(first + size, count);
        for (Index k = first; k < end; ++k)
            read(tracked, k, (*passage)[k]);
        passage->decide(
            {std::max<Index>(first - longest_lesson, 0), first, end, end, end == count});
        for (const Index final = end == count ? end : end - lookahead; first < final; ++first) {
            const Link<1>& link = (*passage)[first];
            out[first] = {link.step.rail[0], link.gain, link.signal(), link.trust >= Trust::agreed};
        }
    }
}

} // namespace gr::unlimited::kernel::unwrap
