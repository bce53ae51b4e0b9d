// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/headroom.h"

namespace gr::unlimited::kernel::tracker
{

template <class S>
Headroom<S>::Headroom(const Ambiguity& ambiguity) : d_ambiguity(ambiguity)
{
    for (int r = 0; r < rail_count<S>; ++r) {
        d_low[r].fill(INFINITY);
        d_high[r].fill(-INFINITY);
    }
}

template <class S>
void Headroom<S>::include(Index k, S x)
{
    const auto phase = k % d_ambiguity.cycle;
    for (int r = 0; r < rail_count<S>; ++r) {
        d_low[r][phase] = std::min(d_low[r][phase], as_rails(&x)[r]);
        d_high[r][phase] = std::max(d_high[r][phase], as_rails(&x)[r]);
    }
}

template <class S>
double Headroom<S>::filled() const
{
    double range = INFINITY;
    for (int r = 0; r < rail_count<S>; ++r)
        range =
            std::min(range, *std::min_element(&d_high[r][0], &d_high[r][0] + d_ambiguity.cycle) -
                                *std::max_element(&d_low[r][0], &d_low[r][0] + d_ambiguity.cycle));
    return range;
}

template <class S>
double Headroom<S>::swept() const
{
    double range = 0;
    for (int r = 0; r < rail_count<S>; ++r)
        range =
            std::max(range, *std::max_element(&d_high[r][0], &d_high[r][0] + d_ambiguity.cycle) -
                                *std::min_element(&d_low[r][0], &d_low[r][0] + d_ambiguity.cycle));
    return range;
}

template <class S>
bool Headroom<S>::excludes_tones(const Problem& p) const
{
    // Where the band is only a guess, an erased tone in it is taken to be absent unless the signal
    // stays below this share of its bound, in which case such a tone could well be the rest.
    constexpr double explained_share = 1.0 / 16;
    if (!p.policy.trusts_band)
        return swept() >= 2 * p.amplitude * explained_share;
    constexpr double noise_sigmas = 4;
    const double room = 2 * (p.amplitude + p.noise.uniform + noise_sigmas * p.noise.gaussian);
    return filled() + d_ambiguity.span > room && swept() <= room;
}

template class Headroom<double>;
template class Headroom<Complex>;

} // namespace gr::unlimited::kernel::tracker
