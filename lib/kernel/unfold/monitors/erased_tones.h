// SPDX-License-Identifier: GPL-3.0-or-later
// A ghost is a periodic sequence of whole folds, such as 1, 1, 0, -1, -1, 0. It folds to nothing,
// so it can be added to any unfolding, and only its spectrum gives it away. Some are nearly a pure
// tone: 0, 56, 97, 112, 97, 56, ... differs from one at a twelfth of the rate by a hundredth of a
// fold.
#pragma once

#include "kernel/unfold/acquisition/lattice.h"
#include "kernel/unfold/design/model.h"

namespace gr::unlimited::kernel::unfold
{

/// The longest stretch that is examined for ghosts.
constexpr int tone_window = 4096;

enum class ToneVerdict { absent, removed, undecided };

template <class S>
class ErasedTones
{
public:
    explicit ErasedTones(const Problem& problem) : d_problem(problem) {}

    /// Takes out of `x` any ghost that explains the model's errors. From a `trusted` run it takes
    /// only one with good evidence.
    ToneVerdict remove(S* x, int count, const Model& model, bool trusted);

    static constexpr int longest_period = 24;
    using Cycle = std::array<S, longest_period>;
    using Harmonics = std::array<Complex, longest_period>;

private:
    /// The ghosts of one period, on a lattice that gives each harmonic a weight.
    struct Family {
        Family(int period, const Harmonics& gains, const Harmonics& weights);

        /// The errors that a ghost causes. Its last sample is zero.
        Harmonics trace(const S* folds) const;

        int period;
        Harmonics gains; ///< Of the error filter.
        Harmonics weights;
        Lattice<S> lattice;
        std::vector<Harmonics> faintest;
    };

    void prepare(const Filter& filter, int order);
    ToneVerdict remove(const Family& family, S* x, int count, double sigma, double noise,
                       bool trusted);

    const Problem& d_problem;
    Filter d_filter{};
    std::vector<Family> d_families;
    std::vector<S> d_errors; ///< Of the latest window, tapered, with a sum of one.
};

} // namespace gr::unlimited::kernel::unfold
