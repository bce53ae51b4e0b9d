// SPDX-License-Identifier: GPL-3.0-or-later
// An erased tone is a periodic sequence of whole folds, such as 1, 1, 0, -1, -1, 0. It folds to
// nothing, so it can be added to any unfolding, and only its spectrum gives it away. Some are
// nearly pure: 0, 56, 97, 112, 97, 56, ... is within a hundredth of a fold of a sine at 1/12 of the
// rate.
#pragma once

#include "kernel/tracker/acquisition/lattice.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

enum class ToneVerdict { absent, removed, undecided };

/// The statistic is the log-likelihood that the prediction errors gain, at the harmonics of a
/// period, when the likeliest erased tone of that period is taken out. A lattice search finds that
/// tone.
template <class S>
class ErasedTones
{
public:
    explicit ErasedTones(const Design& design)
        : d_problem(design.problem), d_memo(design.erased_tones)
    {
    }

    /// Takes out of `x` any erased tone that explains the model's errors. From a `trusted` run it
    /// takes only one with good evidence.
    ToneVerdict remove(S* x, int count, const Model& model, bool trusted);

    static constexpr int longest_period = 24;
    using Cycle = std::array<S, longest_period>;
    using Harmonics = std::array<Complex, longest_period>;

private:
    /// The erased tones of one period, on a lattice that gives each harmonic a weight.
    struct Family {
        Family(int period, const Harmonics& gains, const Harmonics& weights);

        /// The errors that one of them causes. Its last sample is zero.
        Harmonics trace(const S* folds) const;

        int period;
        Harmonics gains;       ///< Of the error filter.
        Harmonics weighting{}; ///< Takes a line in the errors to the lattice.
        Lattice<S> lattice;
        std::vector<Harmonics> faintest;
    };

    class Lines;

    std::vector<Family> families(const Filter& filter, int order) const;
    ToneVerdict remove(const Family& family, const Lines& lines, S* x, int count,
                       bool trusted) const;

    const Problem& d_problem;
    const Memo<Filter>& d_memo;
    std::vector<S> d_errors; ///< Of the latest window, tapered, with a sum of one.
};

} // namespace gr::unlimited::kernel::tracker
