// SPDX-License-Identifier: GPL-3.0-or-later
// Searches for the steps that make a signal cheapest to code.
#pragma once

#include "kernel/tracker/adaptive/mixture.h"

#include <array>
#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// Paths that fall so many nats behind are dropped, so no margin is larger.
constexpr float pruned_nats = 12;

template <int Rails>
struct Decided {
    Step<Rails> step;
    float cost;   ///< In nats. Noise costs 0, and a signal less.
    float margin; ///< By which the best path that stepped otherwise here lost.
};

/// Each path carries its own model (per-survivor processing: Raheli, Polydoros and Tzou, 1995).
template <int Rails>
class Beam
{
public:
    /// It remembers its last `depth` steps.
    Beam(int depth, Drift drift);

    /// Begins with one path, at `height` above the signal's level. Its last sample before the first
    /// `take` folds to `folded`.
    void start(Step<Rails> folded, Step<Rails> height);
    /// Before any `take`: learns from a step that is known.
    void learn(Step<Rails> step);
    /// Takes the next sample. If it is NaN, its step is predicted.
    void take(Step<Rails> folded);

    /// The last `count` steps of the best path, oldest first.
    void trace(int count, Decided<Rails>* out) const;

private:
    static constexpr int width = 2 * lane_count;

    struct Path {
        float total;          ///< Nats behind the best.
        Step<Rails> folded;   ///< Its latest sample,
        std::uint32_t place;  ///< that sample's fold count, in 16 bits a rail,
        std::uint64_t recent; ///< and the last few of those.
    };

    struct Node {
        Step<Rails> step;
        float cost, total;
        int parent;
    };

    /// One sample's survivors, best first, and then the best of those that were dropped.
    struct Layer {
        std::array<Node, 2 * width> nodes;
        int size;
    };

    void bridge(Layer& layer);
    void branch(Step<Rails> folded, Layer& layer);
    void follow(const Layer& layer);

    Mixture<Lanes, Rails> d_models[2];
    Drift d_drift;
    std::array<Path, width> d_paths;
    int d_alive = 0;
    std::vector<Layer> d_layers;
    Index d_taken = 0, d_fresh_at = 0;
    float d_mean_cost = 0;
};

} // namespace gr::unlimited::kernel::tracker
