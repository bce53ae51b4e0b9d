// SPDX-License-Identifier: GPL-3.0-or-later
// A beam search over fold counts, with a branch for "this sample is corrupt".
#pragma once

#include "kernel/tracker/design/model.h"
#include "kernel/tracker/monitors/cusum.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{

/// A rival within this many nats of the best path, odds of 1 in 400,000, leaves a decision in
/// doubt.
constexpr double certainty = 13;

/// Paths that fall this many nats behind are dropped.
constexpr double beam_nats = 16;

enum class Verdict : std::uint8_t {
    plain,
    erased,    ///< Corrupt, and replaced by an estimate.
    overruled, ///< Not the count that a single path would have chosen.
};

template <class S>
class Search
{
public:
    /// A sample is decided at the latest this many samples after it arrived.
    static constexpr int depth = 96;

    struct Decision {
        S value;
        Verdict verdict;
        double margin;        ///< Nats to the best rival that counts differently.
        Index disputed_until; ///< The last sample that the rivals' dispute covers.
    };

    explicit Search(int beam);

    /// Begins with one path at sample `at`. `history` holds the `model.order` samples before it.
    void start(const Model& model, const S* history, Index at);

    /// Takes the next folded sample, NaN if there is none. `sigma` is the rms prediction error, and
    /// `erasure` the price in nats of calling this sample corrupt. False if no path is left.
    bool step(S input, double sigma, double erasure);

    /// The best path's guess at a sample in [decided(), next()).
    Decision peek(Index k) const;

    /// Whether the oldest undecided sample is undisputed, or overdue.
    bool ripe() const;

    /// Decides that sample, and drops the paths that disagree.
    Decision decide();

    Index next() const { return d_next; }
    Index decided() const { return d_decided; }

    /// A single path is left, and no estimate is within the predictor's reach.
    bool settled() const { return d_live.size() == 1 && !bridging(); }
    bool bridging() const { return best().erasures > 0; }

    /// The best path's evidence, in nats, that its errors have grown, and since when.
    double cusum() const { return best().cusum; }
    Index onset() const { return best().onset; }

    /// The best path's last squared error per rail, and that of its nearest count, in variances.
    double power() const { return best().power; }
    double squared_surprise() const { return d_surprise; }

private:
    static constexpr int capacity = max_order + depth + 96;
    static constexpr int max_erasures = 8;

    struct Standing {
        double cost = 0, cusum = 0, power = 0;
        Index onset = 0;
        std::uint8_t lately_erased = 0; ///< One bit for each of the last samples.
        int erasures = 0;               ///< Estimates within the predictor's reach.
        std::array<Index, max_erasures> erased_at{};
    };

    struct Path : Standing {
        /// Of the estimates' errors, over the prediction error's variance.
        std::array<Scratch<S, max_erasures>, max_erasures> covariance;
        Scratch<S, capacity> x;
        std::array<Verdict, capacity> verdicts;

        // The outlook for the next sample.
        S prediction;
        double variance;
        std::array<S, max_erasures> coupling;
        int children;
    };

    struct Branch {
        Branch(double cost, int parent, bool erased, S value)
            : cost(cost), parent(parent), erased(erased), value(value)
        {
        }

        double cost;
        int parent;
        bool erased;
        S value;
    };

    const Path& best() const { return d_paths[d_live[0]]; }
    int slot(Index k) const { return static_cast<int>(k - d_base); }
    Index oldest_needed() const { return std::min(d_decided, d_next - d_model->order); }

    void look_ahead(Path& path) const;
    void branch(int parent, S input, double sigma, double erasure, double limit);
    void prune(double limit);
    void clone(const Path& from, Path& to) const;
    void grow(Path& path, const Branch& branch, double sigma) const;
    bool overrules(const Path& path, S error) const;
    void slide();

    const Model* d_model = nullptr;
    std::size_t d_beam;
    std::unique_ptr<Path[]> d_paths; ///< Not cleared: few streams ever use them all.
    std::vector<int> d_live, d_free; ///< The best path is first.
    std::vector<Branch> d_branches;
    Index d_base = 0, d_decided = 0, d_next = 0;
    double d_cheapest = 0, d_surprise = 0;
    Cusum d_cusum{rail_count<S>};
};

} // namespace gr::unlimited::kernel::tracker
