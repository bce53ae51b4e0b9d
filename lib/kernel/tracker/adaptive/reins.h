// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps the decoder's unlocked output near the signal's own range.
#pragma once

#include "kernel/tracker/adaptive/passage.h"
#include "kernel/tracker/design/policy.h"

namespace gr::unlimited::kernel::tracker
{

/// A step is backed if steps that some direction is sure of join it to a locked one. Any other may
/// be noise, or part of a ramp of whole folds. Such steps may lead no further than the signal has
/// been seen to swing, unless plain unwrapping would take them too.
template <class S>
class Reins
{
public:
    static constexpr int rails = rail_count<S>;

    /// One direction alone can be sure of a path that grows without bound.
    explicit Reins(bool both_ways) : d_backed_room(both_ways ? INFINITY : 3) {}

    /// The next sample follows none.
    void open() { d_joined = d_backed = d_strayed = false; }

    /// Takes in a sample that is known.
    void follow(S x)
    {
        for (int r = 0; r < rails; ++r) {
            const double value = as_rails(&x)[r];
            Limits& range = d_range[r];
            range = d_joined ? Limits{std::min(range.low, value), std::max(range.high, value)}
                             : Limits{value, value};
            d_swing = std::max(d_swing, range.high - range.low);
        }
        d_joined = d_backed = true;
        d_strayed = false;
    }

    /// The steps in `window` have been decided.
    void look(const Passage<rails>& passage, const Window& window)
    {
        d_searched = window.first;
        d_end = window.known;
        Reins ahead = *this;
        ahead.open();
        S x = 0;
        for (Index k = window.first; k < window.end; ++k)
            if (k >= window.known || passage[k].trust == Trust::firm)
                ahead.follow(x += as_sample<S>(passage[k].step));
            else
                ahead.open();
        d_swing = ahead.d_swing;
    }

    /// Sample `k`, which follows `before`.
    S next(const Passage<rails>& passage, Index k, S before)
    {
        const Link<rails>& link = passage[k];
        const bool garbled = link.trust <= Trust::torn && !link.signal();
        const auto step = garbled ? link.step.wrapped() : link.step + link.revision;
        S x = before + as_sample<S>(step);
        if (link.trust == Trust::firm) {
            follow(x);
            return x;
        }
        d_backed = holds(link) && (d_backed || backed_later(passage, k));
        d_joined &= d_backed;
        d_strayed |= !step.plain() || link.trust == Trust::noise;
        for (int r = 0; r < rails && d_strayed; ++r) {
            double& value = as_rails(&x)[r];
            const double middle = (d_range[r].low + d_range[r].high) / 2;
            const double room = (d_backed ? d_backed_room : 1) * (d_swing + 1);
            value -= nearest(value - std::clamp(value, middle - room, middle + room));
        }
        return x;
    }

private:
    static bool holds(const Link<rails>& link) { return link.trust > Trust::torn && link.signal(); }

    bool backed_later(const Passage<rails>& passage, Index k)
    {
        for (d_searched = std::max(d_searched, k); d_searched < d_end; ++d_searched) {
            const Link<rails>& link = passage[d_searched];
            if (!holds(link))
                break;
            if (link.trust == Trust::firm || link.seconded())
                return true;
        }
        return false;
    }

    double d_backed_room;                ///< In swings.
    std::array<Limits, rails> d_range{}; ///< Of the latest stretch of backed samples.
    double d_swing = 0;                  ///< The widest of those.
    bool d_joined = false, d_backed = false, d_strayed = false;
    Index d_searched = 0, d_end = 0;
};

} // namespace gr::unlimited::kernel::tracker
