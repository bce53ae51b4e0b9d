// SPDX-License-Identifier: GPL-3.0-or-later
// Rules out an erased tone within the band, by the amplitude bound.
#pragma once

#include "kernel/tracker/design/ambiguity.h"

#include <array>

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the range that the signal has swept in every phase of the erased tones' cycle.
/// If one more such tone would carry it past the bound, there is none.
template <class S>
class Headroom
{
public:
    explicit Headroom(const Ambiguity& ambiguity);

    void include(Index k, S x);

    bool excludes_tones(const Problem& problem) const;

    /// The whole range, on the louder rail.
    double swept() const;

private:
    static constexpr int longest_cycle = 120;

    /// The range in every phase, on the quieter rail.
    double filled() const;

    Ambiguity d_ambiguity;
    std::array<std::array<double, longest_cycle>, rail_count<S>> d_low, d_high;
};

} // namespace gr::unlimited::kernel::tracker
