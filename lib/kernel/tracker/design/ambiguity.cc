// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/ambiguity.h"

#include <numeric>

namespace gr::unlimited::kernel::tracker
{

// A bounded integer sequence with a gap in its spectrum is periodic, and holds every primitive root
// of unity of its period. Only with I and Q can a quarter of the rate stand without its mirror.
// A band that holds a longer period's roots holds one of these as well.
Ambiguity::Ambiguity(const Band& band)
{
    // Closer to the band than this, a tone cannot be told from it within the longest window.
    const auto holds = [&](double tone) { return band.distance(tone) < 2.0 / tone_window; };
    for (int n : {6, 4, 10, 3, 8, 5, 12, 2}) {
        bool whole = true;
        for (int k = 1; k < n; ++k)
            whole &= std::gcd(k, n) != 1 || holds(double(k) / n - (2 * k > n));
        if (!whole && !(n == 4 && (holds(0.25) || holds(-0.25))))
            continue;
        span = n == 6 ? 2 : 1; // 1, 1, 0, -1, -1, 0 alone needs three levels
        period = period ? period : n;
        cycle = std::lcm(cycle, n);
    }
}

} // namespace gr::unlimited::kernel::tracker
