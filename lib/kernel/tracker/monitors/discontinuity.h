// SPDX-License-Identifier: GPL-3.0-or-later
// Finds gaps whose two sides happen to fit, up to whole folds, too well for any one error to show.
#pragma once

#include "kernel/tracker/design/design.h"
#include "kernel/tracker/monitors/detector.h"

namespace gr::unlimited::kernel::tracker
{

/// The statistic is the log-likelihood ratio of a discontinuity before sample k:
///
///     Σ over m of  ln p(x[k+m] | x[k], ..., x[k+m-1]) - ln p(x[k+m] | all before it)
///
/// The sample after a gap could be anywhere within a fold. The test costs several times the
/// unfolding, so it runs until the stream has gone a while without a gap, and around any surprise.
/// In lock it is left out where the signal's coupling gives a gap no cover.
template <class T>
class DiscontinuityDetector final : public Detector<Wide<T>>
{
public:
    /// The samples that a test needs on each side.
    static constexpr int reach = max_order;
    /// The most samples that may pass between two checkpoints while it is active.
    static constexpr int batch = 256;

    DiscontinuityDetector(const Buffer<T>& buffer, const Design& design);

    /// A new run is tracked from `at` on.
    void begin(Index at);

    void expect_gaps(Index from);
    void look_around(Index from, Index to);
    bool active() const { return d_tested < d_active_until; }

    std::optional<Loss> check(const Checkpoint<Wide<T>>& at) override;

private:
    struct Finding {
        Index at;
        double nats;
    };

    Finding likeliest(Index from, Index to, double floor);

    static constexpr int length = batch + 2 * reach;

    const Buffer<T>& d_buffer;
    const Problem& d_problem;
    const Model& d_model; ///< The best predictor of `reach` samples for the declared signal.
    Scratch<Wide<T>, length> d_forward, d_backward, d_longest;
    std::array<double, batch> d_nats;
    std::array<double, reach + 1> d_powers{}; ///< Of the errors at each order, per rail.
    double d_weight = 0;
    double d_coupling = 0; ///< In nats, over the last `d_couplings` checkpoints.
    int d_couplings = 0;
    Index d_tested = 0, d_active_until, d_gaps_until = 0;
};

} // namespace gr::unlimited::kernel::tracker
