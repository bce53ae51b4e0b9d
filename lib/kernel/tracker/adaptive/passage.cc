// SPDX-License-Identifier: GPL-3.0-or-later
//
// The limits in nats were set on bench/recordings.py against bench/trust.py.
#include "kernel/tracker/adaptive/passage.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A search that has had to answer early may still revise so many steps.
constexpr Index revisable = 16;

/// The cost is a mean over so many steps on each side.
constexpr Index cost_reach = 32;

/// The margin at which a direction prefers a step.
constexpr float preferred_nats = 2;

/// A step that costs so much more than noise is a surprise.
constexpr float surprise_nats = 2.5f;

/// A departure from plain unwrapping is lone if it is so short, between so many plain steps.
constexpr Index longest_spike = 16, long_calm = 512;

/// Where nothing follows, the backward search learns from so many steps before it takes over.
constexpr Index last_lesson = 64;

Index ring_size(Index size)
{
    Index power = 1;
    while (power < size)
        power *= 2;
    return power;
}

template <int Rails>
float margin_for(Step<Rails> step, const Decided<Rails>& decided)
{
    return differ(step, decided.step) ? -INFINITY : decided.margin;
}

Trust trust_in(float ahead, float behind, bool surprise)
{
    const auto [least, most] = std::minmax(ahead, behind);
    return surprise                  ? Trust::surprise
           : least >= sure_nats      ? Trust::firm
           : least >= preferred_nats ? Trust::agreed
           : most >= sure_nats       ? Trust::one_sided
                                     : Trust::torn;
}

} // namespace

template <int Rails>
Passage<Rails>::Passage(Index size, bool both_ways, Drift drift)
    : d_mask(ring_size(size) - 1), d_links(d_mask + 1), d_costs(d_mask + 1),
      d_lesson(longest_lesson), d_ahead(size, drift)
{
    if (both_ways)
        d_two_way = {Sweep<Rails>(size, drift), Referee<Rails>(size, drift),
                     std::vector<Step<Rails>>(Referee<Rails>::paths * size),
                     std::vector<typename Referee<Rails>::Ruling>(size)};
}

template <int Rails>
void Passage<Rails>::decide(const Window& window)
{
    sweep_ahead(window);
    if (!d_two_way)
        return follow_ahead(window);
    sweep_behind(window);
    merge(window);
}

/// Starts a search at sample `to`, having learned from the steps since `from`, in either direction.
template <int Rails>
void Passage<Rails>::start(Sweep<Rails>& sweep, Index from, Index to)
{
    const Index count = std::abs(to - from);
    for (Index i = 0; i < count; ++i)
        d_lesson[i] =
            to > from ? (*this)[from + 1 + i].step : Step<Rails>{} - (*this)[from - i].step;
    sweep.start((*this)[to].folded, d_lesson.data(), count);
}

template <int Rails>
bool Passage<Rails>::resumable(const Window& window)
{
    const Index swept = d_swept_from + d_ahead.taken();
    if (swept < window.first || swept > window.known)
        return false;
    for (Index k = std::max(d_swept_from, window.first - revisable); k < window.first; ++k)
        if (d_two_way && differ(ahead(k).step, (*this)[k].step))
            return false;
    return true;
}

template <int Rails>
void Passage<Rails>::sweep_ahead(const Window& window)
{
    if (!resumable(window)) {
        start(d_ahead, window.oldest, window.first - 1);
        d_swept_from = window.first;
    }
    for (Index k = d_swept_from + d_ahead.taken(); k < window.known; ++k)
        d_ahead.take((*this)[k].folded);
    d_ahead.settle(window.known - window.first + revisable);
}

// A search cannot start blind on a large signal, so it learns from the steps at the window's end.
template <int Rails>
void Passage<Rails>::sweep_behind(const Window& window)
{
    Index from = window.known;
    for (Index k = from; k < window.end; ++k)
        (*this)[k].step = (*this)[k].tracked;
    if (from == window.end) {
        const Index lesson =
            std::min<Index>((from - window.first) / 8, window.last ? last_lesson : longest_lesson);
        float margin = 0;
        for (Index k = from - lesson; k < from; ++k) {
            margin += ahead(k).margin;
            (*this)[k].step = ahead(k).step;
        }
        from -= margin > sure_nats * lesson ? lesson : 0;
    }
    Sweep<Rails>& sweep = d_two_way->behind;
    start(sweep, window.end - 1, d_swept_back_from = from - 1);
    // It goes on into the past, so that its last decisions have a margin.
    for (Index k = from - 2; k >= std::max(window.oldest, window.first - 2 * revisable); --k)
        sweep.take((*this)[k].folded);
    sweep.settle(sweep.taken());
}

/// Of the steps that the backward search has learned from, it has no opinion of its own.
template <int Rails>
Decided<Rails> Passage<Rails>::behind(Index k) const
{
    if (k > d_swept_back_from)
        return ahead(k);
    Decided<Rails> reversed = d_two_way->behind[d_swept_back_from - k];
    reversed.step = Step<Rails>{} - reversed.step;
    return reversed;
}

template <int Rails>
bool Passage<Rails>::leaves_calm(const Window& window, Index k, Step<Rails> step)
{
    bool leaves = !step.plain();
    for (Index j = k - 1; leaves && j > std::max<Index>(k - calm_steps, window.oldest); --j)
        leaves = (*this)[j].step.plain();
    return leaves;
}

/// With no future to wait for, a step that the search revises is made up for by the next.
template <int Rails>
void Passage<Rails>::follow_ahead(const Window& window)
{
    Step<Rails> revision{};
    for (Index k = std::max(d_swept_from, window.first - revisable); k < window.known; ++k) {
        Link<Rails>& link = (*this)[k];
        const Decided<Rails>& decided = ahead(k);
        const bool overruled = decided.margin < plain_lead<float>(4 * calm_steps) &&
                               leaves_calm(window, k, decided.step);
        const Step<Rails> step = overruled ? decided.step.wrapped() : decided.step;
        if (k < window.first)
            revision = revision + step - link.step;
        else
            link.trust =
                overruled ? Trust::torn
                          : trust_in(decided.margin, decided.margin, decided.cost > surprise_nats);
        link.step = step;
        link.surprise = decided.cost;
        d_costs[k & d_mask] = ahead(k).cost;
    }
    if (Link<Rails>& link = (*this)[window.first]; window.first < window.known) {
        link.revision = revision;
        if (differ(revision, {}))
            link.trust = Trust::torn;
    }
    weigh(window, std::max(d_swept_from, window.oldest), window.known);
}

template <int Rails>
void Passage<Rails>::merge(const Window& window)
{
    auto& [sweep, referee, steps, rulings] = *d_two_way;
    // Longer lessons than the window itself would cost more than they change.
    const Index lesson = std::max(window.known - window.first, 4 * cost_reach);
    const Index from = std::max(window.oldest + 1, window.first - lesson);
    const Index to = std::min(window.end, window.known + lesson), count = to - from;
    Step<Rails> folded = (*this)[window.first - 1].folded;
    for (Index k = from; k < to; ++k) {
        const Link<Rails>& link = (*this)[k];
        std::array<Step<Rails>, Referee<Rails>::paths> each;
        each.fill(link.step);
        if (k >= window.first && k < window.known) {
            const Step<Rails> plain = (link.folded - std::exchange(folded, link.folded)).wrapped();
            each = {std::isnan(plain.power()) ? ahead(k).step : plain, link.tracked, ahead(k).step,
                    behind(k).step};
        }
        for (int p = 0; p < referee.paths; ++p)
            steps[p * count + k - from] = each[p];
    }
    referee.choose(steps.data(), count, rulings.data());

    for (Index k = from; k < to; ++k)
        d_costs[k & d_mask] = (rulings[k - from].ahead + rulings[k - from].behind) / 2;
    for (Index k = window.first; k < window.known; ++k) {
        const Index i = k - from;
        Link<Rails>& link = (*this)[k];
        link.step = steps[rulings[i].path * count + i];
        link.revision = {};
        link.gain = rulings[i].gain;
        // Where only the slope breaks, each direction notices one step later.
        const float surprise =
            std::min(std::max(rulings[i].ahead, rulings[std::min(i + 1, count - 1)].ahead),
                     std::max(rulings[i].behind, rulings[std::max<Index>(i - 1, 0)].behind));
        link.trust = trust_in(margin_for(link.step, ahead(k)), margin_for(link.step, behind(k)),
                              surprise > surprise_nats);
        link.surprise = surprise;
        if (i > 0 && differ(link.step, steps[rulings[i - 1].path * count + i]))
            link.trust = std::min(link.trust, Trust::torn);
    }
    weigh(window, from, to);
    drop_lone_departures(window);
}

/// In a signal that plain unwrapping follows on both sides, a departure to another level has to
/// gain by its steps alone. The pull would take back any edge that leads away.
template <int Rails>
void Passage<Rails>::drop_lone_departures(const Window& window)
{
    Index first = never, last = window.oldest;
    for (Index k = window.oldest + 1; k < window.end; ++k) {
        if (!(*this)[k].step.plain()) {
            if (k - last > long_calm)
                first = k;
            last = k;
        } else if (k - last == long_calm && first >= window.first && last >= first &&
                   last - first < longest_spike && last + longest_spike <= window.known) {
            float gain = 0;
            for (Index j = std::max(first - longest_spike, window.first); j < last + longest_spike;
                 ++j)
                gain += (*this)[j].gain;
            Step<Rails> moved{};
            for (Index j = first; j <= last; ++j)
                moved = moved + (*this)[j].step.rounded();
            for (Index j = first; j <= last && gain < clear_nats && !moved.plain(); ++j) {
                (*this)[j].step = (*this)[j].step.wrapped();
                (*this)[j].trust = std::min((*this)[j].trust, Trust::torn);
            }
        }
    }
}

/// Finds the mean cost around each step, from those in [from, to), and settles its trust. Missing
/// steps count as noise.
template <int Rails>
void Passage<Rails>::weigh(const Window& window, Index from, Index to)
{
    constexpr Index span = 2 * cost_reach + 1;
    for (Index k = window.first; k < window.known; ++k) {
        const Index end = std::min(std::max(k + cost_reach + 1, from + span), to);
        float sum = 0;
        for (Index j = std::max(end - span, from); j < end; ++j)
            sum += d_costs[j & d_mask];
        Link<Rails>& link = (*this)[k];
        link.cost = sum / (span * Rails);
        // The steady tracker's lock is a second opinion, as good as a direction's.
        if (link.seconded() && (*this)[k - 1].steady && link.trust >= Trust::torn)
            link.trust = link.trust == Trust::torn ? Trust::one_sided : Trust::firm;
        if (!link.signal())
            link.trust = std::min(link.trust, link.cost > 0 ? Trust::noise : Trust::one_sided);
    }
}

template class Passage<1>;
template class Passage<2>;

} // namespace gr::unlimited::kernel::tracker
