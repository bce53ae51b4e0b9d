// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/filler.h"

#include "kernel/unfold/coasting.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

constexpr Index longest_bridge = 256;

/// A bridge may stray this many times the usual limit, since its constant is still to be chosen.
constexpr double bridge_room = 4;

} // namespace

template <class T>
void Filler<T>::write(Index k, Wide<T> guess, double limit, Reason why) const
{
    const Wide<T> input = d_tape.input(k);
    const bool usable = d_tape.usable(input);
    Wide<T> x = usable ? input + nearest(guess - input) : guess;
    if (!(largest(x) <= limit))
        x = usable ? input : 0;
    d_tape.write(k, x, unvouched | mark(why));
}

template <class T>
void Filler<T>::fill(Index from, Index to, Reason why) const
{
    for (Index k = from; k < to; ++k) {
        const bool bridge = k < d_bridge_until;
        const double limit = d_tape.output_limit * (bridge ? bridge_room : 1);
        if (d_design.problem.adapt && k > d_severed)
            write(k, d_tape.value(k - 1), limit, why);
        else if (bridge)
            write(k, coast(d_tape, k).value, limit, why);
        else
            d_tape.write(k, d_tape.usable(d_tape.input(k)) ? d_tape.input(k) : 0,
                         unvouched | mark(why));
    }
}

template <class T>
void Filler<T>::fill_from_rest(Index from, Index to, Reason why) const
{
    // Where a ghost could creep in, the promise that nothing has folded yet is the safer guess.
    const Index first = std::clamp<Index>(1, from, to);
    const Index last = d_design.ambiguity ? first : std::clamp<Index>(2 * max_order, first, to);
    fill(from, first, why);
    for (Index k = first; k < last; ++k) {
        std::array<Wide<T>, max_order + 1> past;
        const Index known = std::min<Index>(k, max_order);
        d_tape.read(k - known, k, past.data());
        write(k, predict_early(d_design.bank[0], &past[known], known), d_tape.output_limit, why);
    }
    fill(last, to, why);
}

template <class T>
bool Filler<T>::bridge(Index oldest, Index end, Index now)
{
    const Index from = std::max(oldest + coast_reach, end - 2 * max_order);
    const auto slow = d_design.problem.adapt ? unwraps<T> : coasts<T>;
    if (end - from < audition || !slow(d_tape, from, end))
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

} // namespace gr::unlimited::kernel::unfold
