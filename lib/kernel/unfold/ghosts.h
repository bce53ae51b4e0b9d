// SPDX-License-Identifier: GPL-3.0-or-later
// A ghost is a periodic sequence of whole folds, such as 1, 1, 0, -1, -1, 0. It folds to nothing,
// so it can be added to any unfolding, and only its spectrum gives it away.
#pragma once

#include "kernel/unfold/model.h"

namespace gr::unlimited::kernel::unfold
{

/// Every ghost's period divides this.
constexpr int ghost_cycle = 120;

/// The longest stretch that is examined for ghosts.
constexpr int ghost_window = 4096;

/// What a band's own ghosts leave open after a blind start.
struct Ambiguity {
    explicit Ambiguity(const Band& band);

    int period = 0; ///< Of the slowest ghost in the band; 0 if there is none.
    int cycle = 1;  ///< All ghosts in the band repeat after this many samples.
    int span = 0;   ///< The least distance between any such ghost's extremes, in folds.

    explicit operator bool() const { return period != 0; }
};

enum class Haunting { absent, removed, undecided };

/// Takes out of `x` the ghosts whose removal lowers the model's errors, of rms `sigma`, by more
/// than `evidence` nats.
template <class S>
Haunting remove_ghosts(S* x, int count, const Model& model, const Band& band, double sigma, double evidence);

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
    int d_cycle;
    std::array<std::array<double, ghost_cycle>, rail_count<S>> d_low, d_high;
};

} // namespace gr::unlimited::kernel::unfold
