// SPDX-License-Identifier: GPL-3.0-or-later
// Each lock detector, against a plain reference or a rate of false alarms.
#include "kernel/tracker/monitors/amplitude.h"
#include "kernel/tracker/monitors/clipping.h"
#include "kernel/tracker/monitors/coupling.h"
#include "kernel/tracker/monitors/cusum.h"
#include "kernel/tracker/monitors/discontinuity.h"
#include "kernel/tracker/monitors/erased_tones.h"
#include "kernel/tracker/monitors/headroom.h"
#include "kernel/tracker/monitors/likelihood.h"
#include "kernel/tracker/monitors/outliers.h"
#include "kernel/tracker/monitors/slips.h"
#include "kernel/tracker/monitors/step_error.h"
#include "signals.h"

#include <doctest/doctest.h>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

constexpr Index interval = 128;

/// The losses that a detector finds in a locked run, at a checkpoint every `interval` samples.
template <class S>
std::vector<Loss> losses(Detector<S>& detector, const Record<S>& record, const Model& model)
{
    std::vector<Loss> found;
    for (Index k = interval; k <= record.size(); k += interval) {
        Residuals<S> latest;
        latest.measure(record, model, 0, k);
        if (const auto loss =
                detector.check({0, k, k, true, model, model.expected, false, &latest}))
            found.push_back(*loss);
    }
    return found;
}

double log_density(double error, double sigma)
{
    return -square(error / sigma) / 2 - std::log(sigma * std::sqrt(2 * pi));
}

/// Adds a tone at a sixth of the rate, which folding erases.
template <class S>
std::vector<S> with_erased_tone(std::vector<S> x, S multiple, int phase)
{
    constexpr double cycle[] = {1, 1, 0, -1, -1, 0};
    for (std::size_t k = 0; k < x.size(); ++k)
        x[k] += multiple * cycle[(k + phase) % 6];
    return x;
}

/// The first alarm on what a converter of `bits` makes of `y`, read `chunk` samples at a time.
Index clipping_alarm(std::vector<double> y, int bits, bool bits_declared, Index chunk = 4096)
{
    const double codes = 1 << bits;
    for (double& value : y)
        value = (std::clamp(std::floor(value * codes), -codes / 2, codes / 2 - 1) + 0.5) / codes;
    const Problem problem =
        declared<double>(0.1, 10, 0, bits_declared ? std::optional(bits) : std::nullopt);
    const Record<double> record(problem, y);
    ClippingDetector<double> detector(record, problem);
    Index alarm = never;
    for (Index end = 0; alarm == never && end < record.size();)
        alarm = detector.next_alarm(end = std::min(end + chunk, record.size()));
    return alarm;
}

} // namespace

TEST_CASE("the CUSUM is the best log-likelihood ratio over all onsets")
{
    Random random(1);
    constexpr double sigma = 0.02;
    Cusum cusum(1);
    cusum.tune(sigma);
    std::vector<double> errors;
    double sum = 0;
    for (int k = 0; k < 200; ++k) {
        errors.push_back(gaussian<double>(random, k < 170 ? sigma : 3 * sigma));
        sum = cusum.next(sum, square(errors[k]));
        double ratio = 0, best = 0;
        for (int onset = k; onset >= 0; --onset) {
            ratio += log_density(errors[onset], 3 * sigma) - log_density(errors[onset], sigma);
            best = std::max(best, ratio);
        }
        CHECK(std::abs(sum - best) < 1e-9);
    }
    CHECK(sum > Cusum::suspicious);
}

TEST_CASE_TEMPLATE("chance takes the CUSUM past h less than once in e^h samples", S, double,
                   Complex)
{
    Random random(2);
    constexpr int samples = 200000;
    constexpr double limit = 5;
    for (double sigma : {0.01, 0.1, 0.18}) {
        Cusum cusum(rail_count<S>);
        cusum.tune(sigma);
        int alarms = 0;
        double sum = 0;
        for (int k = 0; k < samples; ++k) {
            sum = cusum.next(sum, square(gaussian<S>(random, sigma)) / rail_count<S>);
            alarms += sum > limit;
            sum = sum > limit ? 0 : sum;
        }
        CHECK(alarms > 0);
        CHECK(alarms < samples * std::exp(-limit));
    }
}

TEST_CASE("a run's likelihood is that of its errors, and noise never proves itself")
{
    Random random(3);
    for (double sigma : {0.05, 0.2}) {
        std::vector<double> errors(100);
        double power = 0, nats = 0;
        for (double& error : errors)
            power += square(error = gaussian<double>(random, sigma)) / 100;
        for (double error : errors)
            nats += log_density(error, std::sqrt(power));
        CHECK(std::abs(signal_nats(std::sqrt(power), 1, 100) - nats) < 1e-9);
    }
    CHECK(signal_nats(0.15, 2, 50) == doctest::Approx(signal_nats(0.15, 1, 100)));
    CHECK(signal_nats(1e-9, 2, 19) < proof_nats);
    CHECK(signal_nats(1e-9, 1, 20) >= proof_nats);

    // The nearest count leaves noise with uniform errors. It should pass h once in e^h at most.
    constexpr int attempts = 100000, samples = 20;
    constexpr double limit = 4;
    int passed = 0;
    for (int attempt = 0; attempt < attempts; ++attempt) {
        double power = 0;
        for (int k = 0; k < samples; ++k)
            power += square(uniform(random, -0.5, 0.5)) / samples;
        passed += signal_nats(std::sqrt(power), 1, samples) > limit;
    }
    CHECK(passed < attempts * std::exp(-limit));
}

TEST_CASE_TEMPLATE("the amplitude detector fires once the counts span too much", S, double, Complex)
{
    Random random(4);
    const Design design(declared<S>(0.05, 10, 0.01));
    std::vector<S> x(40 * interval, S(1000));
    for (std::size_t k = 1; k < x.size(); ++k)
        x[k] = x[k - 1] + gaussian<S>(random, 0.5);
    const Record<S> record(design.problem, x);

    Index passed = record.size();
    for (int r = 0; r < rail_count<S>; ++r) {
        int low = record.counts_at(0)[r], high = low;
        for (Index k = 0; k < passed; ++k) {
            low = std::min(low, record.counts_at(k)[r]);
            high = std::max(high, record.counts_at(k)[r]);
            passed = high - low > design.span ? k : passed;
        }
    }
    REQUIRE(passed < record.size());

    AmplitudeDetector<S> detector(record, design);
    detector.restart(1);
    CHECK(losses(detector, record, design.longest).empty());
    detector.restart(1);
    detector.enforce(1);
    const auto found = losses(detector, record, design.longest);
    REQUIRE(!found.empty());
    CHECK(found[0].reason == Reason::amplitude);
    CHECK(found[0].onset == (passed / interval + 1) * interval);
    CHECK(detector.loss(0, passed + 1, design.longest).trusted_until <= passed);

    detector.restart(1);
    detector.check({0, passed, passed, true, design.longest, 0.01, false, nullptr});
    CHECK(detector.corridor().holds(record.count(passed - 1)));
    CHECK(!detector.corridor().holds(record.count(passed)));
}

TEST_CASE("with no bound, a ramp may climb up to half a fold a sample")
{
    const Design design(declared<double>(0.05, 0, 0.01));
    for (double slope : {0.49, -0.49, 0.51, -0.51}) {
        std::vector<double> x(10000);
        for (std::size_t k = 0; k < x.size(); ++k)
            x[k] = slope * k;
        const Record<double> record(design.problem, x);
        AmplitudeDetector<double> detector(record, design);
        detector.restart(1);
        detector.enforce(1);
        CHECK(losses(detector, record, design.longest).empty() == (std::abs(slope) < 0.5));
    }
}

TEST_CASE("a slope that grows gradually may climb faster, and one that jumps may not")
{
    const Design design(declared<double>(0.05, 0, 0.01));
    for (double samples : {1.0, 500.0}) {
        std::vector<double> x(20000);
        for (std::size_t k = 2000; k < x.size(); ++k)
            x[k] = x[k - 1] + std::min((k - 2000) / samples, 1.0);
        const Record<double> record(design.problem, x);
        AmplitudeDetector<double> detector(record, design);
        detector.restart(1);
        detector.enforce(1);
        CHECK(losses(detector, record, design.longest).empty() == (samples > 1));
    }
}

TEST_CASE_TEMPLATE("a discontinuity is found where it is, and none in a clean signal", S, double,
                   Complex)
{
    Random random(5);
    const Design design(declared<S>(0.02, 2, 0.025));
    auto x = drawn<S>(random, flat_spectrum(design.problem), 60000);
    const auto search = [&] {
        const Record<S> record(design.problem, x);
        DiscontinuityDetector<S> detector(record, design);
        detector.begin(0);
        return losses(detector, record, design.longest);
    };
    CHECK(search().empty());

    constexpr Index jump = 1000;
    x.resize(2000);
    for (std::size_t k = jump; k < x.size(); ++k)
        x[k] += 0.3;
    const auto found = search();
    REQUIRE(!found.empty());
    CHECK(found[0].reason == Reason::prediction_error);
    CHECK(std::abs(found[0].onset - jump) <= 2);
}

TEST_CASE_TEMPLATE("the measured coupling comes near the spectrum's, from below", S, double,
                   Complex)
{
    Random random(12);
    for (double noise : {0.001, 0.02}) {
        const Design design(declared<S>(0.06, 5, noise));
        const Model& model = design.longest;
        double expected = -std::log(model.expected * std::sqrt(2 * pi));
        for (int order = 1; order < max_order; ++order)
            expected += std::log(model.fit.rms(order) / model.expected);

        constexpr int windows = 100;
        const Record<S> record(design.problem,
                               drawn<S>(random, flat_spectrum(design.problem), windows * interval));
        double mean = 0;
        for (Index k = interval; k <= record.size(); k += interval) {
            Residuals<S> latest;
            latest.measure(record, model, 0, k);
            mean += coupling_nats(latest, model.expected) / (windows * rail_count<S>);
        }
        CHECK(mean < expected);
        CHECK(mean > 0.6 * expected);
    }
}

TEST_CASE("under heavy noise, false discontinuities come only while gaps are expected")
{
    Random random(10);
    const Design design(declared<double>(0.02, 3, 0.07));
    const Record<double> record(design.problem,
                                drawn<double>(random, flat_spectrum(design.problem), 60000));
    for (bool expected : {false, true}) {
        DiscontinuityDetector<double> detector(record, design);
        detector.begin(0);
        if (expected)
            detector.expect_gaps(0);
        const auto alarms = losses(detector, record, design.longest).size();
        CHECK((alarms > 0) == expected);
        CHECK(alarms < 20);
    }
}

TEST_CASE_TEMPLATE("a fold step is wrong if it is far enough off to do harm", S, double, Complex)
{
    Random random(6);
    const auto wrong = [&](double amplitude, double step_error) {
        const Problem problem = declared<S>(0.01, amplitude, 0.005);
        const Spectrum spectrum = flat_spectrum(problem);
        Record<S> record(problem, drawn<S>(random, spectrum, 10000));
        for (Index k = 0; k < record.size(); ++k)
            record.y[k] *= 1 + step_error;
        ThresholdDetector<S> detector(problem);
        return !losses(detector, record, Model(spectrum.fit(1, 16), 16)).empty();
    };
    for (double sign : {-1, 1}) {
        CHECK(!wrong(30, sign * 0.02));
        CHECK(wrong(30, sign * 0.04));
        CHECK(!wrong(5, sign * 0.05));
        CHECK(wrong(5, sign * 0.12));
    }
    for (double amplitude : {1, 5, 30})
        CHECK(!wrong(amplitude, 0));
}

TEST_CASE("outliers are suspect in a cluster, unless clusters are frequent")
{
    OutlierDetector detector;
    detector.begin(0);
    for (Index k : {100, 109, 109, 5000})
        detector.note(k);
    CHECK(!detector.suspect());

    for (Index k : {5008, 5009, 5010, 5011})
        detector.note(k);
    CHECK(!detector.excessive());
    detector.note(5012);
    CHECK(detector.excessive());
    REQUIRE(detector.suspect().has_value());
    const auto cluster = detector.take_suspect();
    CHECK(cluster.first == 5000);
    CHECK(cluster.last == 5012);
    CHECK(cluster.size == 6);
    CHECK(!detector.suspect());

    for (Index k = 6000; k < 6500; k += 50)
        detector.note(k);
    for (Index k = 6500; k < 6510; ++k)
        detector.note(k);
    CHECK(!detector.suspect());
    CHECK(!detector.excessive());
    detector.note(6510);
    CHECK(detector.excessive());
}

TEST_CASE("a cluster is not suspect while every outlier in it is blatant")
{
    OutlierDetector detector;
    detector.begin(0);
    for (Index k : {100, 103, 104})
        detector.note(k, false, true);
    CHECK(!detector.suspect());
    detector.note(106);
    REQUIRE(detector.suspect().has_value());
    CHECK(detector.suspect()->first == 100);
}

TEST_CASE("at the highest feasible rate, about one slip in 400 repeats")
{
    Random random(7);
    std::geometric_distribution<Index> pause(hopeless_slip_rate);
    SlipDetector detector;
    detector.begin(0);
    constexpr int slips = 200000, differences = 1;
    int repeats = 0;
    Index k = 0;
    for (int i = 0; i < slips; ++i)
        repeats += detector.repeats(k += 1 + pause(random), differences);
    CHECK(repeats > slips / 550);
    CHECK(repeats < slips / 350);

    // A slip's own echoes in fourth differences do not count.
    detector.begin(0);
    CHECK(!detector.repeats(0, 4));
    CHECK(!detector.repeats(4, 4));
    CHECK(detector.repeats(9, 4));
    CHECK(detector.onset() == 4);
}

TEST_CASE("headroom excludes erased tones only where one would pass the bound")
{
    constexpr double bound = 5;
    const Problem problem = declared<double>(0.18, bound, 0);
    const auto excluded = [&](const std::vector<double>& x) {
        Headroom<double> headroom{Ambiguity(problem.band)};
        for (std::size_t k = 0; k < x.size(); ++k)
            headroom.include(k, x[k]);
        return headroom.excludes_tones(problem);
    };
    for (double amplitude = 0.1; amplitude < bound; amplitude += 0.2) {
        const auto x = tone(amplitude, 0.0371, 2000);
        bool fits = false;
        for (int phase = 0; phase < 6; ++phase) {
            const auto rival = with_erased_tone(x, 1.0, phase);
            const auto [low, high] = std::minmax_element(rival.begin(), rival.end());
            fits |= *high - *low <= 2 * bound;
            CHECK(!excluded(rival));
        }
        CHECK(excluded(x) == !fits);
    }
}

TEST_CASE_TEMPLATE("an erased tone is taken out, and a clean run is left alone", S, double, Complex)
{
    Random random(8);
    const Design design(declared<S>(0.12, 10, 0.005));
    const Spectrum spectrum = flat_spectrum(design.problem);
    const Model model(spectrum.fit(1, 32), 32);
    ErasedTones<S> tones(design);
    for (int trial = 0; trial < 20; ++trial) {
        const auto x = drawn<S>(random, spectrum, 600);
        auto run = x;
        CHECK(tones.remove(run.data(), run.size(), model, false) == ToneVerdict::absent);
        CHECK(run == x);

        run = with_erased_tone(x, narrow<S>(Complex(1 + trial % 3, trial % 2)), trial);
        CHECK(tones.remove(run.data(), run.size(), model, false) == ToneVerdict::removed);
        CHECK(matches(run, x));
    }
}

TEST_CASE("a clipped tone raises the alarm within a few cycles, whatever the chunks")
{
    for (int bits : {6, 8, 12})
        for (bool bits_declared : {true, false}) {
            CAPTURE(bits);
            const auto x = tone(0.8, 0.0103, 2000);
            const Index alarm = clipping_alarm(x, bits, bits_declared);
            CHECK(alarm < 400);
            CHECK(clipping_alarm(x, bits, bits_declared, 1) == alarm);
        }
}

TEST_CASE("folded signals, and smooth peaks at the end of the range, raise no clipping alarm")
{
    Random random(9);
    for (double top : {0.0005, 0.01, 0.2}) {
        const auto signal = folded(drawn<double>(random, {{0, top, false}, 2, 0.002}, 50000));
        for (int bits : {2, 3, 4, 8, 12})
            for (bool bits_declared : {true, false}) {
                CAPTURE(top);
                CAPTURE(bits);
                CHECK(clipping_alarm(signal, bits, bits_declared) == never);
                for (double peak : {0.4999, 3.4999})
                    CHECK(clipping_alarm(folded(tone(peak, top * 1.037, 20000)), bits,
                                         bits_declared) == never);
            }
    }
}
