// SPDX-License-Identifier: GPL-3.0-or-later
// Recovers the latest samples of a signal whose spectrum is not known, and fits a predictor to
// them.
#pragma once

#include "kernel/tracker/acquisition/annihilators.h"
#include "kernel/tracker/design/model.h"

#include <optional>

namespace gr::unlimited::kernel::tracker
{

/// Seeks filters that cancel the signal, with ever more taps and for several levels of noise. The
/// work comes in pieces, between which the signal may move on.
template <class S>
class SpectrumSearch
{
public:
    struct Found {
        std::vector<S> samples; ///< The last of those given, recovered.
        Model model;
    };

    /// The samples that the first attempt needs, and that any does.
    static constexpr int fewest_samples = 96, most_samples = 320;

    explicit SpectrumSearch(const Problem& problem);

    /// Begins again with the quickest attempt, for a signal that may have changed.
    void restart();

    /// Works on the latest `folded` samples until it has found something, has used up `operations`,
    /// or needs new samples. A later call carries on; after a find, with the next attempt.
    std::optional<Found> run(const std::vector<S>& folded, Index& operations);

private:
    struct Attempt {
        typename Annihilators<S>::Size size;
        int samples;
        double noise;
    };

    /// Attempts that are made one after another, over and over.
    struct Round {
        std::vector<Attempt> attempts;
        std::size_t made = 0, pass = 0;
        std::optional<Annihilators<S>> lattice;
        Index spent = 0;

        const Attempt& present() const { return attempts[made % attempts.size()]; }
    };

    std::optional<Found> work_on(Round& round, const std::vector<S>& folded, Index& operations);

    std::optional<int> d_order;
    /// The quick round goes on beside the thorough one, so a simple signal never waits long.
    Round d_quick, d_thorough;
};

} // namespace gr::unlimited::kernel::tracker
