// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/adaptive/referee.h"

#include "kernel/numeric/simd.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Nats against a splice between paths that differ within so many steps of it. A path's cost holds
/// for a spliced one only as far as its model has forgotten where they differed.
struct Splice {
    int reach;
    float nats;
};
constexpr Splice splices[] = {{24, 8}, {6, 12}};
constexpr float smooth_splice = 0.5f;

/// A departure that comes back to plain unwrapping's level risks only its own samples, and gets
/// this share of the lead back. False ones of that kind gained up to 5.6 nats.
constexpr float returned_lead = 0.4f;

/// A path's level is first taken from so many samples, and a model has learned from so many.
constexpr int levelled = 1024, warm = 256;

template <int Rails>
UNLIMITED_MULTIVERSION void code_step(Mixture<Lanes, Rails>& model,
                                      const Number<Lanes, Rails>& step, Lanes& bare, Lanes& pulled)
{
    const Number<Lanes, Rails> steps[] = {step};
    Lanes nats[1];
    model.price(steps, nats);
    bare = nats[0];
    pulled = bare + model.pull(step);
    model.take(step);
}

} // namespace

template <int Rails>
Referee<Rails>::Referee(int most_steps, Drift drift)
    : d_drift(drift), d_costs(most_steps), d_came_from(most_steps)
{
}

template <int Rails>
void Referee<Rails>::code(const Step<Rails>* steps, int count)
{
    const auto at = [&](int k) {
        Number<Lanes, Rails> all;
        for (int p = 0; p < paths; ++p) {
            set_lane(all, p, steps[p * count + k]);
            set_lane(all, paths + p, Step<Rails>{} - steps[p * count + count - 1 - k]);
        }
        return all;
    };
    Number<Lanes, Rails> height{};
    const int first = std::min(count, levelled);
    for (int k = 0; k < first; ++k)
        height = height - at(k).scaled(float(first - k) / first);
    d_model.reset(height, d_drift);

    Lanes calm = filled<Lanes>(calm_steps), lead{};
    Number<Lanes, Rails> departed{};
    for (int k = 0; k < count; ++k) {
        const auto step = at(k);
        code_step(d_model, step, d_costs[k].bare, d_costs[k].pulled);
        if (d_drift == Drift::free)
            continue;
        const auto leaves = ~step.plain(), afresh = calm >= calm_steps;
        for (Lanes& folds : departed.rail)
            folds = afresh ? Lanes{} : folds;
        departed = departed + step.rounded();
        lead = afresh ? plain_lead(calm) : lead;
        const auto returns = leaves & departed.plain();
        d_costs[k].pulled += leaves & afresh ? lead : returns ? -returned_lead * lead : Lanes{};
        lead = returns ? Lanes{} : lead;
        calm = leaves ? Lanes{} : calm + 1;
    }
}

// Viterbi's algorithm, with the path in use as its state.
template <int Rails>
void Referee<Rails>::choose(const Step<Rails>* steps, int count, Ruling* out)
{
    code(steps, count);
    // A model that has only just begun favours small steps, so the other one counts for more.
    const auto cost = [&](Lanes Costs::*kind, int k, int p) {
        const float past = std::min(k + 1, warm), future = std::min(count - k, warm);
        const float trusted = past * past / (past * past + future * future);
        return trusted * (d_costs[k].*kind)[p] +
               (1 - trusted) * (d_costs[count - 1 - k].*kind)[paths + p];
    };
    std::array<float, paths> totals{};
    int last_apart[std::size(splices)][paths][paths];
    std::fill_n(last_apart[0][0], std::size(splices) * paths * paths, -splices[0].reach - 1);
    const auto splice = [&](int k, int p, int q) {
        float nats = smooth_splice;
        for (std::size_t s = 0; s < std::size(splices); ++s)
            nats = last_apart[s][p][q] < k - splices[s].reach ? nats : splices[s].nats;
        return nats;
    };
    for (int k = -splices[0].reach; k < count; ++k) {
        for (std::size_t s = 0; s < std::size(splices); ++s)
            if (const int ahead = k + splices[s].reach; ahead >= 0 && ahead < count)
                for (int p = 0; p < paths; ++p)
                    for (int q = 0; q < p; ++q)
                        if (differ(steps[p * count + ahead], steps[q * count + ahead]))
                            last_apart[s][p][q] = last_apart[s][q][p] = ahead;
        if (k < 0)
            continue;
        const auto before = totals;
        const float least = *std::min_element(before.begin(), before.end());
        for (int p = 0; p < paths; ++p) {
            d_came_from[k][p] = p;
            for (int q = 0; q < paths; ++q) {
                const float spliced = before[q] + splice(k, p, q);
                if (spliced < totals[p]) {
                    totals[p] = spliced;
                    d_came_from[k][p] = q;
                }
            }
            totals[p] += cost(&Costs::pulled, k, p) - least;
        }
    }
    int path = std::min_element(totals.begin(), totals.end()) - totals.begin();
    for (int k = count - 1; k >= 0; path = d_came_from[k--][path])
        out[k] = {path, d_costs[k].bare[path], d_costs[count - 1 - k].bare[paths + path],
                  cost(&Costs::bare, k, 0) - cost(&Costs::bare, k, path)};
}

void coding_costs(const float* steps, Index rows, Index count, double* nats)
{
    const auto model = std::make_unique<Mixture<Lanes, 1>>();
    std::fill_n(nats, rows, 0);
    for (Index first = 0; first < rows; first += lane_count) {
        const int lanes = std::min<Index>(rows - first, lane_count);
        model->reset({}, Drift::free);
        for (Index k = 0; k < count; ++k) {
            Number<Lanes, 1> step{};
            Lanes bare, pulled;
            for (int i = 0; i < lanes; ++i)
                step.rail[0][i] = steps[(first + i) * count + k];
            code_step(*model, step, bare, pulled);
            for (int i = 0; i < lanes; ++i)
                nats[first + i] += bare[i];
        }
    }
}

template class Referee<1>;
template class Referee<2>;

} // namespace gr::unlimited::kernel::tracker
