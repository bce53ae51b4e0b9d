// SPDX-License-Identifier: GPL-3.0-or-later
// Where several paths through the same samples part, takes the one that is cheapest to code.
#pragma once

#include "kernel/tracker/adaptive/mixture.h"

#include <array>
#include <vector>

namespace gr::unlimited::kernel::tracker
{

/// The lead of plain unwrapping: nats against a step of over half a fold, after so many `calm`
/// ones. A burst has none, and a signal that has long been calm gets what a false departure can
/// gain: up to 9.4 on excerpts of real recordings at NumPy's limit.
constexpr int calm_steps = 32;
constexpr float clear_nats = 10;
template <class V>
UNLIMITED_INLINE V plain_lead(V calm)
{
    const V lead = 1.5f * rough_log(calm);
    return calm < calm_steps ? V{} : lead < clear_nats ? lead : filled<V>(clear_nats);
}

/// It codes every path both forwards and backwards in time, all at once in the lanes.
template <int Rails>
class Referee
{
public:
    static constexpr int paths = lane_count / 2;

    struct Ruling {
        int path;
        float ahead, behind; ///< What its step costs in each direction, in nats.
        float gain;          ///< By how much that is less than the first path's.
    };

    explicit Referee(int most_steps, Drift drift = Drift::none);

    /// `steps` holds the paths one after another, `count` for each. Of equals the first wins.
    void choose(const Step<Rails>* steps, int count, Ruling* out);

private:
    struct alignas(sizeof(Lanes)) Costs {
        Lanes bare, pulled;
    };

    void code(const Step<Rails>* steps, int count);

    Mixture<Lanes, Rails> d_model;
    Drift d_drift;
    std::vector<Costs> d_costs; ///< The lanes that run backwards begin with the last step.
    std::vector<std::array<std::uint8_t, paths>> d_came_from;
};

/// The nats that it takes to code each of `rows` real signals, given as `count` steps each. Errors
/// should be near a tenth, or the model's least variance hides them.
void coding_costs(const float* steps, Index rows, Index count, double* nats);

} // namespace gr::unlimited::kernel::tracker
