// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/backfill.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

template <class T>
void reflect(const Buffer<T>& from, Index k, const Buffer<T>& to, Index j, Mark mark)
{
    to.set_count(j, conjugate(from.count(k)));
    if (mark & patched)
        *to.patch_at(j) = conjugate(*from.patch_at(k));
    to.mark_at(j) = mark;
}

} // namespace

template <class T>
Backfill<T>::Backfill(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank)
    : d_buffer(buffer), d_mirror(design.problem), d_tracker(d_mirror, design, bank)
{
}

template <class T>
void Backfill<T>::mirror(Index end, Index count)
{
    for (auto j = static_cast<Index>(d_inputs.size()); j < count; ++j)
        d_inputs.push_back(conjugate(*d_buffer.input_at(end - 1 - j)));
    d_patches.resize(count);
    d_counts.resize(count * rail_count<T>);
    d_marks.resize(count);
    d_mirror.inputs = d_inputs.data();
    d_mirror.patches = d_patches.data();
    d_mirror.counts = d_counts.data();
    d_mirror.marks = d_marks.data();
}

template <class T>
typename Backfill<T>::Reach Backfill<T>::run(const Tracker<T>& ahead, Index oldest, Index limit,
                                             Span proven)
{
    const Index from = proven.first;
    if (from <= limit)
        return {from, from};
    const Index end = std::min(proven.end, from + Burg<Wide<T>>::window);
    const Index known = end - from, wanted = end - limit;
    const Index available = std::min(wanted + 2 * max_order, end - oldest);
    d_inputs.clear();
    mirror(end, known);
    for (Index j = 0; j < known; ++j)
        reflect(d_buffer, end - 1 - j, d_mirror, j, d_buffer.mark_at(end - 1 - j));

    d_tracker.start(ahead.model(), ahead.level().sigma(), 0, known);
    d_tracker.allow_learning();
    d_tracker.bound_amplitude();
    std::optional<Loss> loss;
    for (Index count = known; !loss && count < available;) {
        count = std::min(2 * count, available);
        mirror(end, count);
        loss = d_tracker.run(count, 0);
    }
    d_tracker.finish();

    // Up to the fault itself the values are the best there are, though not locked.
    const Index reached = d_tracker.next();
    const Index trusted = std::clamp(loss ? loss->trusted_until : reached, known, wanted);
    const Index written =
        std::clamp(loss ? std::min(loss->onset, reached) : reached, trusted, wanted);
    for (Index j = known; j < written; ++j) {
        const Mark found = d_mirror.mark_at(j);
        reflect(d_mirror, j, d_buffer, end - 1 - j,
                j < trusted ? found
                            : (found & patched) | unverified |
                                  (d_buffer.mark_at(end - 1 - j) & reason_bits));
    }
    return {end - written, end - trusted};
}

#define INSTANTIATE(T) template class Backfill<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
