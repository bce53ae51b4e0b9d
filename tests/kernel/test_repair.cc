// SPDX-License-Identifier: GPL-3.0-or-later
// Corrupt samples that are replaced without the search, and the error level that finds them.
#include "kernel/tracker/tracking/error_level.h"
#include "kernel/tracker/tracking/repair.h"
#include "signals.h"

#include <doctest/doctest.h>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

constexpr int order = 24, at = 200;

/// A locked run of low-pass noise, and a repair to go over it.
template <class S>
struct Scene {
    Scene(Random& random, double noise)
        : problem(declared<S>(0.05, 20, noise)), spectrum{problem.band, 5, noise},
          model(spectrum.fit(1, order), order), x(drawn<S>(random, spectrum, 400)),
          record(problem, x), writer(record, false), repair(record, writer)
    {
        writer.lock();
    }

    void corrupt(Index k, double by) { record.y[k] += by - nearest(record.y[k] + by); }

    bool take(Index k, Index delay = 1000)
    {
        const Corridor wide{{-1000, -1000}, {1000, 1000}};
        const double sigma = model.expected;
        return repair.take(k, {model, sigma, sigma, usual_sensitivity.surprise * sigma,
                               usual_sensitivity.erasure, expected, wide, order, 0, delay, true});
    }

    bool expected = false;
    Problem problem;
    Spectrum spectrum;
    Model model;
    std::vector<S> x;
    Record<S> record;
    DecisionWriter<S> writer;
    Repair<S> repair;
};

} // namespace

TEST_CASE_TEMPLATE("an erasure fit leaves errors that its samples cannot lower", S, double, Complex)
{
    Random random(1);
    constexpr int taps = 9, size = 30;
    S filter[taps], errors[size], deltas[ErasureFit<S>::most], left[size];
    std::generate_n(filter, taps, [&] { return gaussian<S>(random, 1); });
    std::generate_n(errors, size, [&] { return gaussian<S>(random, 1); });

    ErasureFit<S> fit(filter, taps, errors, size);
    for (int sample : {12, 3, 13, 20})
        fit.add(sample);
    fit.remove_last();
    fit.add(27);
    fit.solve(deltas, left);

    REQUIRE(fit.count() == 4);
    CHECK(!fit.holds(20));
    CHECK(fit.explained() ==
          doctest::Approx(std::real(inner(errors, errors, size) - inner(left, left, size))));
    for (int i = 0; i < fit.count(); ++i) {
        const int first = fit.sample(i), count = std::min(taps, size - first);
        CHECK(largest(inner(filter, left + first, count)) < 1e-9);
        for (int lag = 0; lag < count; ++lag)
            errors[first + lag] -= deltas[i] * filter[lag];
    }
    for (int k = 0; k < size; ++k)
        CHECK(largest(errors[k] - left[k]) < 1e-9);
}

TEST_CASE_TEMPLATE("a repair's estimate comes from both sides", S, double, Complex)
{
    Random random(2);
    constexpr int trials = 100;
    constexpr double noise = 0.002;
    double early = 0, late = 0;
    int settled = 0;
    for (int trial = 0; trial < trials; ++trial) {
        Scene<S> scene(random, noise);
        scene.corrupt(at, 0.37);
        REQUIRE(scene.take(at));
        early += square(scene.record.value(at) - scene.x[at]);
        CHECK(!scene.repair.settle(at + 1));

        const Index due = scene.repair.due();
        // Now and then, chance makes the errors worth a second look.
        if (!scene.take(due))
            continue;
        late += square(scene.record.value(at) - scene.x[at]);
        CHECK(scene.repair.settle(due + 1) == at);
        ++settled;
        CHECK(!scene.repair.open());
        CHECK(scene.record.status[at] == repaired_mark);
    }
    CHECK(settled >= trials - 3);
    CHECK(std::sqrt(late / (settled * rail_count<S>)) < 1.5 * noise);
    CHECK(late < early / 4);
}

TEST_CASE_TEMPLATE("where outliers are expected, a small one is found in hindsight", S, double,
                   Complex)
{
    Random random(3);
    Scene<S> scene(random, 0.002);
    scene.corrupt(at, 4 * scene.model.expected);
    CHECK(!scene.take(at + 4));
    scene.expected = true;
    REQUIRE(scene.take(at + 4));
    for (Index k = 0; k < scene.record.size(); ++k)
        CHECK(scene.record.status[k] == (k == at ? repaired_mark : 0));
}

TEST_CASE("an estimate is brought up to date as it leaves, and its neighbours are judged at once")
{
    Random random(4);
    Scene<double> scene(random, 0.002);
    scene.corrupt(at, 0.37);
    REQUIRE(scene.take(at, 5));
    CHECK(scene.repair.due() == at + 5);
    CHECK(scene.repair.gate() == 0);
}

TEST_CASE_TEMPLATE("a repair leaves alone what it cannot be sure of", S, double, Complex)
{
    Random random(5);
    const auto refused = [](Scene<S>& scene, Index k) {
        const auto folds = scene.record.folds;
        const auto marks = scene.record.status;
        return !scene.take(k) && scene.record.folds == folds && scene.record.status == marks;
    };

    Scene<S> clean(random, 0.002);
    CHECK(refused(clean, at));

    Scene<S> noisy(random, 0.04);
    noisy.record.y[at] = NAN;
    CHECK(refused(noisy, at));

    Scene<S> step(random, 0.002);
    for (Index k = at; k < step.record.size(); ++k)
        step.corrupt(k, 0.37);
    CHECK(refused(step, at + hindsight - 1));
}

TEST_CASE("a high error level falls at once where there are outliers, and otherwise slowly")
{
    const Spectrum spectrum{declared<double>(0.05, 20, 0.002).band, 5, 0.002};
    const Model model(spectrum.fit(1, order), order);
    const auto sigma_after_quiet = [&](bool outliers) {
        ErrorLevel level(declared_spectrum, model);
        level.start(0.1, 0);
        Residuals<double> latest;
        for (int i = 0; i < 13; ++i) {
            latest.power = square(i < 10 ? 0.1 : 0.005);
            level.measure(latest, 32 * i, true, outliers);
        }
        return level.sigma();
    };
    CHECK(sigma_after_quiet(true) < 0.02);
    CHECK(sigma_after_quiet(false) > 0.08);
}
