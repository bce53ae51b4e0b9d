// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/adaptive/beam.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Paths whose last so many fold counts agree have nearly the same model, and only the best stays.
constexpr int merged_after = 8;
constexpr int bits_a_rail = 3;

/// A best path that costs this much more than noise, on each rail and over about `judged_samples`,
/// is running away. So is one that lies beyond what single precision can count.
constexpr float hopeless_nats = 0.6f;
/// One that costs more than this gains nothing from a second set of lanes.
constexpr float unpromising_nats = -0.1f;
constexpr float judged_samples = 48, farthest = 1 << 20;

template <int Rails>
using Model = Mixture<Lanes, Rails>;

/// The steps that eight paths may take next.
template <int Rails>
struct Offers {
    /// Those nearest to the likeliest step, the plain one, and the one that returns to the level.
    static constexpr int nearest = Rails == 1 ? 3 : 4, count = nearest + 2;

    Number<Lanes, Rails> steps[count];
    Lanes costs[count];
    Lanes pulled[count]; ///< With the pull. Infinite for a step that was offered before.
};

template <int Rails>
UNLIMITED_MULTIVERSION void offer(const Model<Rails>& model, const Number<Lanes, Rails>& plain,
                                  Offers<Rails>& offers)
{
    auto& steps = offers.steps;
    const auto guess = model.likeliest();
    steps[0] = plain + (guess - plain).rounded();
    for (int i = 1; i < offers.nearest; ++i) {
        steps[i] = steps[0];
        for (int r = 0; r < Rails; ++r) {
            const Lanes side =
                guess.rail[r] > steps[0].rail[r] ? filled<Lanes>(1) : filled<Lanes>(-1);
            steps[i].rail[r] += Rails == 1 && i == 2 ? -side : float(i >> r & 1) * side;
        }
    }
    steps[offers.nearest] = plain;
    steps[offers.nearest + 1] = plain - (plain + model.height()).rounded();
    model.price(steps, offers.costs);
    for (int i = 0; i < offers.count; ++i) {
        Lanes& pulled = offers.pulled[i] = offers.costs[i] + model.pull(steps[i]);
        for (int j = 0; j < i && i >= offers.nearest; ++j)
            pulled = (steps[i] - steps[j]).power() < 0.25f ? filled<Lanes>(INFINITY) : pulled;
    }
}

template <int Rails>
UNLIMITED_MULTIVERSION void predict(const Model<Rails>& model, Number<Lanes, Rails>& guess)
{
    guess = model.likeliest();
}

template <int Rails>
UNLIMITED_MULTIVERSION void advance(Model<Rails>& model, const Number<Lanes, Rails>& steps)
{
    model.take(steps);
}

/// Gives lane i of the first `packs` the state that lane `from[i]` had.
UNLIMITED_MULTIVERSION
void regroup(Lanes* __restrict low, Lanes* __restrict high, int size, const LaneIndices* from,
             int packs)
{
    const LaneIndices first = from[0], second = from[1];
    for (int i = 0; i < size; ++i) {
        const Lanes a = low[i], b = high[i];
        low[i] = gathered(a, b, first);
        if (packs == 2)
            high[i] = gathered(a, b, second);
    }
}

} // namespace

template <int Rails>
Beam<Rails>::Beam(int depth, Drift drift) : d_drift(drift), d_layers(depth)
{
}

template <int Rails>
void Beam<Rails>::start(Step<Rails> folded, Step<Rails> height)
{
    for (auto& model : d_models)
        model.reset(in_every_lane(height), d_drift);
    d_paths[0] = {0, folded, 0, 0};
    d_alive = 1;
    d_fresh_at = d_taken;
    d_mean_cost = 0;
}

template <int Rails>
void Beam<Rails>::learn(Step<Rails> step)
{
    advance(d_models[0], in_every_lane(step));
}

template <int Rails>
void Beam<Rails>::take(Step<Rails> folded)
{
    Layer& layer = d_layers[d_taken++ % d_layers.size()];
    const bool usable = !std::isnan(folded.rail[0]);
    if (usable)
        branch(folded, layer);
    else
        bridge(layer);
    follow(layer);
    for (int pack = 0; !usable && pack * lane_count < d_alive; ++pack)
        d_models[pack].blur();

    d_mean_cost += (layer.nodes[0].cost - d_mean_cost) / judged_samples;
    const auto height = lane(d_models[0].height(), 0);
    const bool hopeless =
        d_mean_cost > hopeless_nats * Rails && d_taken > d_fresh_at + 2 * judged_samples;
    if (!(height.power() < farthest * farthest))
        start(d_paths[0].folded, {});
    else if (hopeless)
        start(d_paths[0].folded, height.wrapped());
}

template <int Rails>
void Beam<Rails>::bridge(Layer& layer)
{
    Number<Lanes, Rails> guesses;
    for (int p = 0; p < d_alive; ++p) {
        if (p % lane_count == 0)
            predict(d_models[p / lane_count], guesses);
        const Step<Rails> step = lane(guesses, p % lane_count);
        layer.nodes[p] = {step, 0, d_paths[p].total, p};
        d_paths[p].folded = d_paths[p].folded + step;
    }
    layer.size = d_alive;
}

template <int Rails>
void Beam<Rails>::branch(Step<Rails> folded, Layer& layer)
{
    constexpr int each = Offers<Rails>::count;
    Offers<Rails> offers[2];
    float totals[width * each], least = INFINITY;
    for (int first = 0; first < d_alive; first += lane_count) {
        const int paths = std::min(d_alive - first, lane_count);
        Number<Lanes, Rails> plain{};
        for (int i = 0; i < paths; ++i)
            set_lane(plain, i, (folded - d_paths[first + i].folded).wrapped());
        Offers<Rails>& offered = offers[first / lane_count];
        offer(d_models[first / lane_count], plain, offered);
        for (int i = 0; i < paths; ++i)
            for (int j = 0; j < each; ++j)
                least = std::min(least, totals[(first + i) * each + j] =
                                            d_paths[first + i].total + offered.pulled[j][i]);
    }

    // Whole numbers sort fastest: the nats behind the best, and below them the offer's number.
    constexpr int number_bits = 7;
    constexpr float resolution = 1 << 16;
    std::uint32_t ranks[width * each];
    int count = 0;
    for (int number = 0; number < d_alive * each; ++number)
        if (const float behind = totals[number] - least; behind <= pruned_nats)
            ranks[count++] =
                static_cast<std::uint32_t>(behind * resolution) << number_bits | number;
    std::sort(ranks, ranks + count);
    if (count == 0) {
        layer = {{Node{{}, hopeless_nats, 0, 0}}, 1};
        return start(folded, {});
    }

    const auto parents = d_paths;
    const std::uint64_t remembered = (std::uint64_t(1) << merged_after * bits_a_rail * Rails) - 1;
    std::array<Node, width> dropped;
    int drops = 0;
    const int widest = d_mean_cost > unpromising_nats * Rails ? lane_count : width;
    d_alive = 0;
    for (int i = 0; i < count && (d_alive < widest || drops < width); ++i) {
        const int number = ranks[i] & ((1 << number_bits) - 1), parent = number / each;
        const Offers<Rails>& offered = offers[parent / lane_count];
        const Node node{lane(offered.steps[number % each], parent % lane_count),
                        offered.costs[number % each][parent % lane_count], totals[number] - least,
                        parent};
        const Step<Rails> folds = (node.step + parents[parent].folded - folded).rounded();
        Path path{node.total, folded, parents[parent].place, parents[parent].recent};
        for (int r = 0; r < Rails; ++r)
            path.place += static_cast<std::uint32_t>(static_cast<int>(folds.rail[r])) << 16 * r;
        for (int r = 0; r < Rails; ++r)
            path.recent = path.recent << bits_a_rail | (path.place >> 16 * r) % (1 << bits_a_rail);
        path.recent &= remembered;
        const auto same = [&](const Path& other) { return other.recent == path.recent; };
        if (d_alive < widest && std::none_of(&d_paths[0], &d_paths[d_alive], same)) {
            layer.nodes[d_alive] = node;
            d_paths[d_alive++] = path;
        } else if (drops < width) {
            dropped[drops++] = node;
        }
    }
    std::copy_n(dropped.begin(), drops, &layer.nodes[d_alive]);
    layer.size = d_alive + drops;
}

/// Gives each survivor its parent's model, and lets that learn its step.
template <int Rails>
void Beam<Rails>::follow(const Layer& layer)
{
    const int packs = (d_alive - 1) / lane_count + 1;
    LaneIndices parents[2] = {};
    Number<Lanes, Rails> steps[2];
    bool moved = false;
    // Spare lanes repeat the best path, so that they hold no numbers that are slow to work on.
    for (int p = 0; p < packs * lane_count; ++p) {
        const Node& node = layer.nodes[p < d_alive ? p : 0];
        parents[p / lane_count][p % lane_count] = node.parent;
        set_lane(steps[p / lane_count], p % lane_count, node.step);
        moved |= p < d_alive && node.parent != p;
    }
    if (moved)
        regroup(reinterpret_cast<Lanes*>(&d_models[0]), reinterpret_cast<Lanes*>(&d_models[1]),
                sizeof d_models[0] / sizeof(Lanes), parents, packs);
    for (int pack = 0; pack < packs; ++pack)
        advance(d_models[pack], steps[pack]);
}

// A rival lost by its cost over the winner's when it was dropped, or by what it lacks now. That
// bounds the margin at every sample where it stepped otherwise.
template <int Rails>
void Beam<Rails>::trace(int count, Decided<Rails>* out) const
{
    std::array<float, 2 * width> lost_by, parents_lost_by;
    lost_by.fill(INFINITY);
    int winner = 0;
    for (int back = 1; back <= count; ++back) {
        const Layer& layer = d_layers[(d_taken - back) % d_layers.size()];
        const Node& won = layer.nodes[winner];
        float margin = pruned_nats;
        parents_lost_by.fill(INFINITY);
        for (int i = 0; i < layer.size; ++i) {
            const Node& node = layer.nodes[i];
            const float nats = lost_by[i] == INFINITY ? node.total - won.total : lost_by[i];
            parents_lost_by[node.parent] = std::min(parents_lost_by[node.parent], nats);
            if (differ(node.step, won.step))
                margin = std::min(margin, nats);
        }
        out[count - back] = {won.step, won.cost, margin};
        winner = won.parent;
        lost_by = parents_lost_by;
    }
}

template class Beam<1>;
template class Beam<2>;

} // namespace gr::unlimited::kernel::tracker
