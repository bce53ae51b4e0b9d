// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/buffer/filler.h"

#include "kernel/tracker/buffer/extrapolation.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Long enough for three attempts to continue with the longest predictor.
constexpr Index longest_bridge = 256;

/// A bridge may stray this many times the usual limit, since its constant is still to be chosen.
constexpr double bridge_room = 4;

} // namespace

template <class T>
void Filler<T>::fill(Index from, Index to, Reason why) const
{
    Wide<T> x = from > d_severed && from < to ? d_buffer.value(from - 1) : 0;
    for (Index k = from; k < to; ++k) {
        const bool bridge = k < d_bridge_until;
        if (bridge)
            x = extrapolate(d_buffer, k).value;
        const Wide<T> input = d_buffer.input(k);
        const bool usable = d_buffer.usable(input);
        if (usable)
            x = input + nearest(x - input);
        if (k <= d_severed || !(largest(x) <= d_buffer.output_limit * (bridge ? bridge_room : 1)))
            x = usable ? input : 0;
        d_buffer.write(k, x, unverified | mark(why));
    }
}

template <class T>
bool Filler<T>::bridge(Index oldest, Index end, Index now)
{
    const Index from = std::max(oldest + extrapolation_reach, end - 2 * max_order);
    if (end - from < trial_samples || !extrapolates(d_buffer, from, end))
        return false;
    d_bridge_until = now + longest_bridge;
    return true;
}

template <class T>
void Filler<T>::sever(Index k)
{
    d_severed = k;
    end_bridge();
}

#define INSTANTIATE(T) template class Filler<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
