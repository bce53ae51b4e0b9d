// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the gaps in a steady oscillation whose two sides fit too well to be a surprise.
#pragma once

#include "kernel/tracker/adaptive/passage.h"

#include <tuple>

namespace gr::unlimited::kernel::tracker
{

/// A swing leads from one turning point to the next. Where equal swings come before and after a few
/// odd ones, the most surprising step among those is taken for a gap.
template <int Rails>
void distrust_odd_swings(Passage<Rails>& passage, const Window& window)
{
    // In fold steps, as bench/logged_sine.py needs them. A gap adds or drops whole folds, and one
    // that turns the signal round makes up to three odd swings.
    constexpr float turn = 1, equal = 0.2f, odd = 0.6f;
    constexpr int most_odd = 4;

    for (int r = 0; r < Rails; ++r) {
        float x = 0, extreme = 0, turned = 0, side = 1, last = 0, usual = -INFINITY;
        Index extreme_at = window.oldest, turned_at = window.oldest, odd_from = never;
        int repeats = 0, odd_swings = 0;
        for (Index k = window.oldest + 1; k < window.known; ++k) {
            x += passage[k].step.rail[r];
            if (side * (x - extreme) > 0)
                std::tie(extreme, extreme_at) = std::pair(x, k);
            if (side * (extreme - x) < turn)
                continue;
            const float swing = std::abs(extreme - turned);
            repeats = std::abs(swing - std::exchange(last, swing)) < equal ? repeats + 1 : 0;
            if (std::abs(swing - usual) > odd) {
                odd_from = std::min(odd_from, turned_at);
                ++odd_swings;
            } else {
                if (odd_from != never && odd_swings <= most_odd && turned_at >= window.first) {
                    Index gap = turned_at;
                    for (Index j = std::max(odd_from, window.first); j < turned_at; ++j)
                        if (passage[j].surprise > passage[gap].surprise)
                            gap = j;
                    passage[gap].trust = std::min(passage[gap].trust, Trust::surprise);
                }
                odd_from = never;
                odd_swings = 0;
            }
            if (repeats >= 2 && swing > 2 * turn)
                usual = swing;
            else if (odd_swings > most_odd)
                usual = -INFINITY;
            std::tie(turned, turned_at) = std::pair(extreme, extreme_at);
            std::tie(extreme, extreme_at, side) = std::tuple(x, k, -side);
        }
    }
}

} // namespace gr::unlimited::kernel::tracker
