// SPDX-License-Identifier: GPL-3.0-or-later
// The adaptive model, the search over it, and the choice between paths.
#include "kernel/numeric/simd.h"
#include "kernel/tracker/adaptive/referee.h"
#include "kernel/tracker/adaptive/sweep.h"

#include <doctest/doctest.h>

#include <memory>
#include <random>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

/// Silence, and then a tone that swells to steps of two folds.
template <int Rails>
std::vector<Step<Rails>> burst(int seed, int count = 1500)
{
    std::mt19937 random(seed);
    std::normal_distribution<float> noise(0, 0.01f);
    std::vector<Step<Rails>> x(count);
    for (int k = 0; k < count; ++k)
        for (int r = 0; r < Rails; ++r)
            x[k].rail[r] =
                std::clamp((k - 300) / 100.f, 0.f, 2.f) * std::cos((1 + 0.05f * seed) * k + r) +
                noise(random);
    return x;
}

template <class V, int Rails>
UNLIMITED_INLINE V code(Mixture<V, Rails>& model, const Number<V, Rails>& step)
{
    const Number<V, Rails> steps[] = {step};
    V nats[1];
    model.price(steps, nats);
    nats[0] += model.pull(step);
    model.take(step);
    return nats[0];
}

/// With the instructions that the product picks on this processor.
template <int Rails>
UNLIMITED_MULTIVERSION void code_in_lanes(Mixture<Lanes, Rails>& model,
                                          const Number<Lanes, Rails>& steps, Lanes& nats)
{
    nats = code(model, steps);
}

template <int Rails>
using RailCount = std::integral_constant<int, Rails>;

} // namespace

TEST_CASE("the rough logarithm is as good as it says")
{
    for (float x = 1e-30f; x < 1e30f; x *= 1.37f)
        CHECK(std::abs(rough_log(x) - std::log(x)) < 0.006);
}

TEST_CASE_TEMPLATE("each lane codes its own signal as the plain model does", R, RailCount<1>,
                   RailCount<2>)
{
    constexpr int rails = R::value;
    const auto together = std::make_unique<Mixture<Lanes, rails>>();
    together->reset({});
    std::vector<Mixture<float, rails>> alone(lane_count);
    std::vector<std::vector<Step<rails>>> signals;
    for (int i = 0; i < lane_count; ++i) {
        alone[i].reset({});
        signals.push_back(burst<rails>(i));
    }
    float worst = 0, total = 0;
    for (std::size_t k = 1; k < signals[0].size(); ++k) {
        Number<Lanes, rails> steps;
        for (int i = 0; i < lane_count; ++i)
            set_lane(steps, i, signals[i][k] - signals[i][k - 1]);
        Lanes nats;
        code_in_lanes(*together, steps, nats);
        for (int i = 0; i < lane_count; ++i)
            worst = std::max(worst, std::abs(nats[i] - code(alone[i], lane(steps, i))));
        total += nats[0];
    }
    CHECK(worst < 0.02);
    CHECK(total < -2.f * rails * signals[0].size());
}

TEST_CASE("noise that fills the range costs no less than nothing")
{
    std::mt19937 random(1);
    std::uniform_real_distribution<float> uniform(-0.5, 0.5);
    Mixture<float, 1> model;
    model.reset({});
    float total = 0, last = 0;
    for (int k = 0; k < 5000; ++k) {
        const float x = uniform(random);
        total += code(model, {x - std::exchange(last, x)});
    }
    CHECK(total > 0);
    CHECK(total < 0.4 * 5000);
}

TEST_CASE_TEMPLATE("a sweep follows a burst out of silence, and is sure of it", R, RailCount<1>,
                   RailCount<2>)
{
    constexpr int rails = R::value;
    const auto x = burst<rails>(3);
    const Index count = x.size() - 1;
    const auto sweep = std::make_unique<Sweep<rails>>(count);
    sweep->start(x[0], nullptr, 0);
    for (Index k = 1; k <= count; ++k)
        sweep->take(k == 900 ? Step<rails>{NAN} : x[k].wrapped());
    sweep->settle(count);
    int wrong = 0, unsure = 0;
    for (Index k = 50; k < count - 10; ++k) {
        wrong += ((*sweep)[k].step - (x[k + 1] - x[k])).power() > 0.1f;
        unsure += (*sweep)[k].margin < sure_nats;
    }
    CHECK(wrong == 0);
    CHECK(unsure < 10);
}

TEST_CASE("a sweep that has learned a ramp of whole folds leaves it")
{
    const auto x = burst<1>(3, 3000);
    std::vector<Step<1>> lesson;
    for (int k = 600; k < 1000; ++k)
        lesson.push_back(x[k + 1] - x[k] + Step<1>{3});
    const auto sweep = std::make_unique<Sweep<1>>(2000);
    sweep->start(x[1000].wrapped(), lesson.data(), lesson.size());
    // Half a fold of error leaves a step in doubt.
    for (int k = 1001; k < 3000; ++k)
        sweep->take((x[k] + Step<1>{k == 1100 ? 0.5f : 0}).wrapped());
    sweep->settle(2000);
    CHECK(differ((*sweep)[1998].step, x[2999] - x[2998]) == false);
}

TEST_CASE("the referee takes each path where it is the right one")
{
    const auto x = burst<1>(2);
    const int count = static_cast<int>(x.size()) - 1;
    std::vector<Step<1>> paths(Referee<1>::paths * count);
    for (int k = 0; k < count; ++k) {
        const Step<1> step = x[k + 1] - x[k];
        paths[k] = paths[count + k] = step.wrapped();
        paths[2 * count + k] = step + Step<1>{k == 700 ? 1.f : 0};
        paths[3 * count + k] = step + Step<1>{k == 1100 ? -1.f : 0};
    }
    std::vector<Referee<1>::Ruling> rulings(count);
    std::make_unique<Referee<1>>(count)->choose(paths.data(), count, rulings.data());
    for (int k = 0; k < count; ++k)
        CHECK(!differ(paths[rulings[k].path * count + k], x[k + 1] - x[k]));
}
