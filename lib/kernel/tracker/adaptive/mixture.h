// SPDX-License-Identifier: GPL-3.0-or-later
// The adaptive model: what it costs to code a signal's next step, given those before it.
//
// It mixes predictors of many orders and memories, each with Student's errors of a fast and of a
// slow variance, by their recent success (Singer and Feder, "Universal linear prediction by model
// order weighting", 1999). The rates and sizes here were set on bench/recordings.py.
#pragma once

#include "kernel/tracker/adaptive/lanes.h"

namespace gr::unlimited::kernel::tracker
{

/// A least-squares lattice. It gives the predictors of all orders up to its own.
struct Family {
    int order;
    float memory;  ///< In samples.
    bool of_steps; ///< It predicts steps from steps, and else heights from heights.
};
constexpr Family families[] = {{8, 28, false}, {16, 90, true}, {32, 700, false}};

/// The orders that join the mixture.
constexpr bool tapped(int order) { return (order & (order - 1)) == 0; }

/// No error is expected to be smaller than this, in fold steps squared, since none so small could
/// change a count. A lattice's energies only have to stay above zero.
constexpr float least_variance = 3e-4f, least_energy = 1e-7f;
/// What one error adds to each variance, and the weight that all predictors share out anew.
constexpr float fast_rate = 0.25f, slow_rate = 0.06f, shared_weight = 0.005f;
/// The chance that the errors grow to the size of a fold at once, as at an onset.
constexpr float jump_chance = 3e-3f, jump_variance = 0.1f;
/// What one sample adds to the signal's level, and the weights of the pull towards that.
constexpr float level_rate = 1 / 4096.f, height_pull = 0.02f, drift_pull = 0.1f;

/// A converter's signal keeps to a level. A phase or a count may drift, so it is coded less its
/// mean slope over so many samples, and no slope is cheaper than another.
enum class Drift { none, free };
constexpr float drift_memory = 128;

/// `V` is float or Lanes. All the state is of that type, so that paths can change lanes.
template <class V, int Rails>
class alignas(sizeof(V)) Mixture
{
public:
    using Z = Number<V, Rails>;

    /// Knows nothing but how far the latest sample lies above the signal's level.
    UNLIMITED_INLINE void reset(const Z& height, Drift drift = Drift::none)
    {
        constexpr float first_variance = 0.05f, first_energy = 1e-3f;
        for (Stage& stage : d_stages)
            stage = {{}, {}, {}, filled<V>(first_energy), filled<V>(first_energy), filled<V>(1)};
        for (Expert& expert : d_experts)
            expert = {{},
                      {filled<V>(first_variance), filled<V>(first_variance)},
                      {filled<V>(0.5f / experts), filled<V>(0.5f / experts)}};
        d_height = drift == Drift::none ? height : Z{};
        d_experts[at_level].guess = Z{} - d_height;
        d_slope = {};
        d_slope_rate = filled<V>(drift == Drift::free);
        d_drift[0] = d_drift[1] = {};
        d_usual_drift = filled<V>(first_variance);
    }

    /// The step that the most successful predictor expects.
    UNLIMITED_INLINE Z likeliest() const
    {
        Z guess{};
        V most{};
        for (const Expert& expert : d_experts) {
            const V weight = expert.weight[0] + expert.weight[1];
            for (int r = 0; r < Rails; ++r)
                guess.rail[r] = weight > most ? expert.guess.rail[r] : guess.rail[r];
            most = weight > most ? weight : most;
        }
        return guess;
    }

    UNLIMITED_INLINE const Z& height() const { return d_height; }

    /// The nats that each of `steps` would cost. Noise that fills the converter's range costs 0.
    template <int Count>
    UNLIMITED_INLINE void price(const Z (&steps)[Count], V (&nats)[Count]) const
    {
        V chance[Count] = {}, variance{};
        Z guess{};
        for (const Expert& expert : d_experts) {
            const Errors errors(expert);
            for (int i = 0; i < Count; ++i) {
                const auto [fast, slow] = errors.chances((steps[i] - expert.guess).power());
                chance[i] += fast + slow;
            }
            const V weight = expert.weight[0] + expert.weight[1];
            guess = guess + expert.guess.scaled(weight);
            variance += weight * expert.variance[0];
        }
        variance += jump_variance;
        const Errors jump(Expert{guess, {variance, variance}, {filled<V>(jump_chance), V{}}});
        for (int i = 0; i < Count; ++i)
            nats[i] = -rough_log(chance[i] + jump.chances((steps[i] - guess).power()).fast);
    }

    /// Nats against a step for leaving the signal's level. A ramp of whole folds costs no others.
    UNLIMITED_INLINE V pull(const Z& step) const
    {
        const V nats = height_pull * rough_log(1 + (d_height + step).power()) +
                       drift_pull * rough_log(1 + d_drift[1].power() / (spread * d_usual_drift));
        return d_slope_rate > 0 ? V{} : nats;
    }

    UNLIMITED_INLINE void take(const Z& whole_step)
    {
        reweigh(whole_step);
        d_slope = d_slope + (whole_step - d_slope).scaled(d_slope_rate);
        d_slope_rate =
            d_slope_rate > 1 / drift_memory ? d_slope_rate / (1 + d_slope_rate) : d_slope_rate;
        const Z step = whole_step - d_slope;
        const Z height = d_height + step;
        d_height = height.scaled(1 - level_rate);
        d_experts[at_level].guess = d_slope - d_height;
        d_experts[held].guess = d_slope;
        d_experts[straight_on].guess = whole_step;

        Stage* stage = d_stages;
        Expert* expert = d_experts + plain_experts;
        for (const Family& family : families) {
            const float keep = 1 - 1 / family.memory;
            Z ahead = family.of_steps ? step : height, behind = ahead;
            Z guess = family.of_steps ? d_slope : d_slope - d_height;
            V novelty = filled<V>(1);
            for (int order = 1; order <= family.order; ++order, ++stage) {
                stage->take(keep, ahead, behind, novelty);
                guess = guess + stage->forward * stage->behind;
                if (tapped(order))
                    expert++->guess = guess;
            }
        }

        constexpr float drift_rate = 1 / 24.f, usual_rate = 1 / 3000.f, least_drift = 1e-3f;
        d_drift[0] = d_drift[0] + (height - d_drift[0]).scaled(drift_rate);
        d_drift[1] = d_drift[1] + (d_drift[0] - d_drift[1]).scaled(drift_rate);
        d_usual_drift += (d_drift[1].power() + least_drift - d_usual_drift) * usual_rate;
    }

    /// The step just taken was only a guess, so the next one will be further off.
    UNLIMITED_INLINE void blur()
    {
        constexpr float growth = 4;
        for (Expert& expert : d_experts)
            expert.variance[0] *= growth;
    }

private:
    /// Three predictors have nothing to learn. `held` makes plain unwrapping one of the answers.
    enum { at_level, held, straight_on, plain_experts };

    static constexpr int count(bool only_tapped)
    {
        int total = 0;
        for (const Family& family : families)
            for (int order = 1; order <= family.order; ++order)
                total += !only_tapped || tapped(order);
        return total;
    }
    static constexpr int experts = plain_experts + count(true);

    /// An error of power p has the density peak / v^(Rails/2) / (1 + p / (spread v))³: Student's,
    /// with 5 degrees of freedom for one rail and 4 for two.
    static constexpr float spread = Rails == 1 ? 3.5f : 1.5f, peak = Rails == 1 ? 0.4537f : 0.4244f;

    struct Expert {
        Z guess;
        V variance[2], weight[2];
    };

    class Errors
    {
    public:
        struct Chances {
            V fast, slow;
        };

        UNLIMITED_INLINE explicit Errors(const Expert& expert)
        {
            const V inverse = 1 / (expert.variance[0] * expert.variance[1]);
            for (int i = 0; i < 2; ++i) {
                const V precision = inverse * expert.variance[1 - i];
                d_steepness[i] = precision * (1 / spread);
                d_top[i] = peak * expert.weight[i] * (Rails == 1 ? root(precision) : precision);
            }
        }

        /// Weighted, and never so small as to underflow.
        UNLIMITED_INLINE Chances chances(V power) const
        {
            const V a = 1 + power * d_steepness[0], b = 1 + power * d_steepness[1];
            const V inverse = 1 / (a * b), fast = b * inverse, slow = a * inverse;
            return {d_top[0] * fast * (fast * fast) + 1e-30f, d_top[1] * slow * (slow * slow)};
        }

    private:
        V d_steepness[2], d_top[2];
    };

    /// Of the a priori lattice with error feedback, which stays stable in single precision.
    struct Stage {
        Z forward, backward; ///< Reflection coefficients.
        Z behind;            ///< The last backward error.
        V ahead_energy, behind_energy, conversion;

        /// Takes one order's errors and the inverse of its conversion factor to the next order's.
        UNLIMITED_INLINE void take(float keep, Z& ahead, Z& later, V& novelty)
        {
            const Z next_ahead = ahead - forward * behind, next_behind = behind - backward * ahead;
            ahead_energy = keep * ahead_energy + conversion * ahead.power() + least_energy;
            const V kept = keep * behind_energy + least_energy;
            const V inverse = 1 / (kept * ahead_energy), over_kept = inverse * ahead_energy;
            forward =
                forward + (behind.conjugated() * next_ahead).scaled(conversion * keep * over_kept);
            backward =
                backward + (ahead.conjugated() * next_behind).scaled(conversion * inverse * kept);
            conversion = 1 / novelty;
            behind_energy = kept + conversion * later.power();
            novelty += later.power() * over_kept;
            behind = later;
            ahead = next_ahead;
            later = next_behind;
        }
    };

    UNLIMITED_INLINE void reweigh(const Z& step)
    {
        V total{};
        for (Expert& expert : d_experts) {
            const V power = (step - expert.guess).power();
            const auto [fast, slow] = Errors(expert).chances(power);
            total += (expert.weight[0] = fast) + (expert.weight[1] = slow);
            expert.variance[0] += (power + least_variance - expert.variance[0]) * fast_rate;
            expert.variance[1] += (power + least_variance - expert.variance[1]) * slow_rate;
        }
        const V scale = (1 - shared_weight) / total;
        for (Expert& expert : d_experts)
            for (V& weight : expert.weight)
                weight = weight * scale + shared_weight / (2 * experts);
    }

    Stage d_stages[count(false)];
    Expert d_experts[experts];
    Z d_height;   ///< Above the signal's level, which is its slow mean.
    Z d_drift[2]; ///< The height, smoothed once and twice.
    V d_usual_drift;
    Z d_slope;
    V d_slope_rate; ///< What a step adds to that: nothing if the level is kept.
};

} // namespace gr::unlimited::kernel::tracker
