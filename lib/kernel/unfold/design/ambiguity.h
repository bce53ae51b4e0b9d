// SPDX-License-Identifier: GPL-3.0-or-later
// Bands in which a blind start is ambiguous in principle, because they hold a whole ghost.
#pragma once

#include "kernel/unfold/monitors/erased_tones.h"

namespace gr::unlimited::kernel::unfold
{

/// What a band's own ghosts leave open after a blind start.
struct Ambiguity {
    explicit Ambiguity(const Band& band);

    int period = 0; ///< Of the slowest ghost in the band; 0 if there is none.
    int cycle = 1;  ///< All ghosts in the band repeat after this many samples.
    int span = 0;   ///< The least distance between any such ghost's extremes, in folds.

    explicit operator bool() const { return period != 0; }
};

/// Settles an ambiguity by the amplitude bound: a signal that fills its bound in every phase of
/// the ghosts' cycle leaves no room for one.
template <class S>
class Headroom
{
public:
    explicit Headroom(const Ambiguity& ambiguity);

    void include(Index k, S x);

    /// The range that the signal has swept in every phase, on the quieter rail.
    double filled() const;
    /// The whole range, on the louder rail.
    double swept() const;

private:
    static constexpr int longest_cycle = 120;

    int d_cycle;
    std::array<std::array<double, longest_cycle>, rail_count<S>> d_low, d_high;
};

} // namespace gr::unlimited::kernel::unfold
