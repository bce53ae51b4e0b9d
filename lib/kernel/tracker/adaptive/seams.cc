// SPDX-License-Identifier: GPL-3.0-or-later
//
// The limits were set on bench/recordings.py.
#include "kernel/tracker/adaptive/seams.h"

#include "kernel/tracker/buffer/landmarks.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Fewer samples say nothing about a constant, and a first one is chosen by more if they are there.
constexpr Index shortest_run = 16, first_glimpse = 256;

/// A burst has steps of this size, up and down, within so many samples.
constexpr float burst_step = 0.15f;
constexpr Index burst_reach = 32;

/// After so many torn steps the constant is adrift, and is looked at every so many samples.
constexpr float most_tears = 8;
constexpr Index longest_adrift = 64;

/// What a step adds to the tears. A small one is seldom a slip, a plain one leaves the output no
/// worse than plain unwrapping, and 32 good ones make up for a torn one.
template <int Rails>
float tear(const Link<Rails>& link)
{
    return link.trust > Trust::torn       ? -1 / 32.f
           : !link.step.plain()           ? 1
           : !link.step.scaled(2).plain() ? 0.5f
                                          : 0;
}

} // namespace

template <int Rails>
void Seams<Rails>::open(Index k, Constant constant)
{
    d_runs.clear();
    d_opened_at = d_run_first = d_run_end = k;
    d_first_constant = constant;
    d_tears = 0;
    d_locked_at = k - 1;
}

template <int Rails>
Index Seams<Rails>::end_of_run(Index k) const
{
    const Trust least = d_passage[k].trust >= Trust::agreed ? Trust::agreed : Trust::one_sided;
    do
        ++k;
    while (k < d_window.known && d_passage[k].trust >= least);
    return k;
}

template <int Rails>
void Seams<Rails>::take(Index k, bool locked)
{
    const auto begin = [&](Index first, Index end, Index least, Constant constant) {
        d_runs.push_back(
            {k, {first, std::max(end, std::min(k + least, d_window.known))}, constant});
        d_run_first = first;
        d_run_end = d_runs.back().samples.end;
    };
    const bool regained = locked && std::exchange(d_locked_at, k) < k - 1;
    d_tears = std::clamp(d_tears + tear(d_passage[k]), 0.f, 2 * most_tears);
    if (k == d_opened_at && d_first_constant != Constant::kept)
        return begin(k, end_of_run(k), first_glimpse, d_first_constant);
    // A first guess that could not see this far is made again, just before it counts.
    if (locked && std::exchange(d_first_constant, Constant::kept) == Constant::by_mean &&
        k > d_opened_at + d_reach)
        return begin(std::max(d_run_first, d_window.oldest), end_of_run(k), 0, Constant::by_mean);
    // A burst that is switched off hard may fit the silence after it but for whole folds.
    if (regained && k >= d_run_end && falls_silent(k))
        return begin(k, end_of_run(k), 0, Constant::inherited);
    // In silence a ramp of whole folds fits as well as rest, so trust may be long in coming.
    if (k - std::max(d_run_first, d_locked_at) >= longest_adrift && falls_silent(k))
        return begin(k, end_of_run(k), shortest_silence, Constant::doubtful);

    const Trust trust = d_passage[k].trust;
    const bool torn = trust <= Trust::torn, adrift = torn && d_tears >= most_tears;
    if (!torn && !(trust >= Trust::agreed && d_passage[k - 1].trust == Trust::one_sided))
        return;
    const Index end = end_of_run(k);
    if (end - k < shortest_run && end < d_window.known &&
        !(adrift && k - d_run_first >= longest_adrift))
        return;
    if (adrift)
        begin(k, end, longest_adrift, Constant::adrift);
    else if (in_burst(k))
        begin(k, end, 0, Constant::doubtful);
    else if (torn)
        begin(k, end, 0, Constant::inherited);
}

/// Whether the signal swings both ways around `k`. A lone edge may well lead to another level.
template <int Rails>
bool Seams<Rails>::in_burst(Index k) const
{
    const Index end = std::min(k + burst_reach, d_window.known);
    for (int r = 0; r < Rails; ++r) {
        float low = 0, high = 0;
        for (Index j = std::max(k - burst_reach, d_window.oldest + 1); j < end; ++j) {
            low = std::min(low, d_passage[j].step.rail[r]);
            high = std::max(high, d_passage[j].step.rail[r]);
        }
        if (std::min(-low, high) > burst_step || std::max(-low, high) > 0.5)
            return true;
    }
    return false;
}

template <int Rails>
bool Seams<Rails>::falls_silent(Index k) const
{
    const Index end = std::min(k + shortest_silence, d_window.known);
    for (Index j = k; j < end; ++j)
        for (int r = 0; r < Rails; ++r)
            if (std::abs(d_passage[j].folded.rail[r]) > loudest_silence)
                return false;
    return end - k >= burst_reach;
}

template class Seams<1>;
template class Seams<2>;

} // namespace gr::unlimited::kernel::tracker
