// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/adaptive/proof.h"

#include "kernel/tracker/acquisition/differences.h"
#include "kernel/tracker/acquisition/verifier.h"
#include "kernel/tracker/monitors/clipping.h"
#include "kernel/tracker/monitors/coarse_steps.h"
#include "kernel/tracker/monitors/headroom.h"
#include "kernel/tracker/monitors/periodic_folds.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A stretch is examined each time that it has grown by half, from this length on.
constexpr Index shortest_examined = 32;

/// In fewer samples a steep slope is as likely to be the signal's own.
constexpr int shortest_ramp = 256;

} // namespace

template <class S>
void Proof<S>::open(Index k, bool proven)
{
    d_unproven_from = proven ? never : k;
    d_examine_at = 0;
    d_unambiguous = proven;
}

template <class S>
void Proof<S>::apply(Passage<rails>& passage, const Window& window, Index final)
{
    Index k = window.first;
    while (k < final) {
        Index end = k;
        bool verified = false;
        for (; end < window.known && passage[end].trust >= Trust::agreed; ++end)
            verified |= passage[end].seconded() && d_design.problem.policy.trusts_band;
        verified |= end == window.known && end < window.end;
        const bool due = end < window.known || window.last || end >= d_examine_at;
        const Index first = std::max(d_unproven_from, window.oldest);
        if (verified || (k < end && first < end && due && passes(passage, first, end)))
            d_unproven_from = never;
        for (; k < end; ++k)
            if (d_unproven_from != never)
                passage[k].trust = Trust::agreed;
        if (k < final) {
            d_unproven_from = k++;
            d_examine_at = 0;
        }
    }
    for (; k < window.known; ++k)
        passage[k].trust = std::min(passage[k].trust, Trust::agreed);
}

template <class S>
bool Proof<S>::passes(Passage<rails>& passage, Index first, Index end)
{
    const int count = static_cast<int>(end - first);
    d_examine_at = end + std::clamp<Index>(count / 2, shortest_examined, tone_window);
    if (count < shortest_examined)
        return false;
    const S folded = as_sample<S>(passage[first].folded);
    d_x.assign(1, std::isnan(square(folded)) ? 0 : folded);
    int apart = 0;
    for (Index k = first + 1; k < end; ++k) {
        d_x.push_back(d_x.back() + as_sample<S>(passage[k].step));
        apart += differ(passage[k].step, passage[k].tracked);
    }

    const Problem& problem = d_design.problem;
    if (pinned(d_x.data(), count, problem) || has_coarse_steps(d_x.data(), count, problem))
        return false;
    Index operations = 0;
    const ToneVerdict tones = remove_periodic_folds(d_x.data(), count, problem, false, operations);
    const bool ramp = count >= shortest_ramp && remove_trend(d_x.data(), count, 1);
    // The steady tracker may have ruled a tone out by the samples before.
    if (ramp || (tones == ToneVerdict::removed && apart > count / 8)) {
        for (int i = 1; i < count; ++i)
            passage[first + i].step = as_step(d_x[i] - d_x[i - 1]);
        passage.forget();
        return false;
    }
    if (tones != ToneVerdict::absent || !slope_is_known(d_x.data(), count, d_design))
        return false;

    Headroom<S> headroom(d_design.ambiguity);
    for (int i = 0; i < count; ++i)
        headroom.include(i, d_x[i]);
    if (headroom.swept() > d_design.span)
        return false;
    d_unambiguous |= !d_design.ambiguity || !problem.complete() || headroom.excludes_tones(problem);
    return d_unambiguous;
}

template class Proof<double>;
template class Proof<Complex>;

} // namespace gr::unlimited::kernel::tracker
