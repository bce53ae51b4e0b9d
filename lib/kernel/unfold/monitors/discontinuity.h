// SPDX-License-Identifier: GPL-3.0-or-later
// Finds gaps whose two sides happen to fit, up to whole folds, too well for any one error to show.
#pragma once

#include "kernel/unfold/buffer/buffer.h"
#include "kernel/unfold/design/model.h"

namespace gr::unlimited::kernel::unfold
{

/// The likelihood ratio of a seam at a sample: the samples after it are predicted once from all
/// before them, and once from only those after the seam. It costs several times the unfolding.
template <class T>
class DiscontinuityDetector
{
public:
    /// The samples that a test needs on each side.
    static constexpr int reach = max_order;
    /// The most samples that may pass between two calls of `find`, while it is seeking.
    static constexpr int batch = 256;

    /// `model` is the best predictor of `reach` samples for the declared signal.
    DiscontinuityDetector(const Buffer<T>& buffer, const Model& model);

    /// A new run is followed from `at` on.
    void begin(Index at);

    // DiscontinuityDetector are sought until the stream has gone a while without a gap, and around
    // any surprise.
    void expect_gaps(Index from);
    void expect_gaps_like(const DiscontinuityDetector& other, Index at);
    void look_around(Index from, Index to);
    void skip(Index end) { d_sought = std::max(d_sought, end - reach); }
    bool seeking() const { return d_sought < d_seek_until; }

    /// Tests the samples that have come into reach, in the run [first, end), whose ordinary
    /// errors are no smaller than `floor`, and were `sigma` for the model that followed it.
    std::optional<Index> find(Index first, Index end, double floor, double sigma);

private:
    struct Seam {
        Index at;
        double nats;
    };

    Seam likeliest(Index from, Index to, double floor);

    static constexpr int length = batch + 2 * reach;

    const Buffer<T>& d_buffer;
    const Model& d_model;
    std::array<Wide<T>, length> d_forward, d_backward, d_longest;
    std::array<double, batch> d_nats;
    std::array<double, reach + 1> d_powers{}; ///< Of the errors at each order, per rail.
    double d_weight = 0;
    Index d_sought = 0, d_seek_until, d_gaps_until = 0;
};

} // namespace gr::unlimited::kernel::unfold
