// SPDX-License-Identifier: GPL-3.0-or-later
// The lattice, the predictors and the search, each against a plain reference.
#include "kernel/tracker/acquisition/window_solver.h"
#include "kernel/tracker/tracking/burg.h"
#include "kernel/tracker/tracking/predict.h"
#include "kernel/tracker/tracking/running_sums.h"
#include "kernel/tracker/tracking/search.h"
#include "signals.h"

#include <doctest/doctest.h>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

template <class S>
using Columns = std::vector<std::vector<S>>;

template <class S>
Columns<S> near_identity(Random& random, int size, double spread)
{
    Columns<S> columns(size, std::vector<S>(size));
    for (int i = 0; i < size; ++i)
        for (int k = 0; k < size; ++k)
            columns[i][k] = S(i == k) + gaussian<S>(random, spread);
    return columns;
}

/// The same lattice, on long columns that are nearly parallel.
template <class S>
Columns<S> skewed(Random& random, Columns<S> columns)
{
    const std::size_t size = columns.size();
    for (std::size_t round = 0; round < 3 * size; ++round) {
        const std::size_t to = round % size, from = (to + 1 + random() % (size - 1)) % size;
        const S multiple = nearest(gaussian<S>(random, 1.2));
        for (std::size_t k = 0; k < size; ++k)
            columns[to][k] += multiple * columns[from][k];
    }
    return columns;
}

template <class S>
double squared_distance(const Columns<S>& columns, const S* multiples, std::vector<S> target)
{
    double sum = 0;
    for (std::size_t k = 0; k < target.size(); ++k) {
        for (std::size_t i = 0; i < columns.size(); ++i)
            target[k] -= multiples[i] * columns[i][k];
        sum += square(target[k]);
    }
    return sum;
}

/// Calls `visit` with every `size` whole numbers whose rails lie within ±`reach`.
template <class S, class Visit>
void for_all_integers(int size, int reach, Visit visit)
{
    std::vector<S> n(size, narrow<S>(Complex(-reach, -reach)));
    for (int digit = 0; digit < rail_count<S> * size;) {
        visit(n);
        double* digits = as_rails(n.data());
        for (digit = 0; digit < rail_count<S> * size && ++digits[digit] > reach; ++digit)
            digits[digit] = -reach;
    }
}

/// The autocorrelation of the first difference, in closed form.
Complex difference_correlation(const Spectrum& spectrum, int lag)
{
    const auto plain = [&](int m) {
        const Band& band = spectrum.band;
        const double angle = pi * (band.high - band.low) * m;
        const Complex turn = std::polar(1.0, pi * (band.high + band.low) * m);
        return m == 0 ? square(spectrum.signal) + square(spectrum.noise)
                      : square(spectrum.signal) * std::sin(angle) / angle * turn;
    };
    return 2.0 * plain(lag) - plain(lag - 1) - plain(lag + 1);
}

/// The least rms error of any predictor: the last pivot of the normal equations.
double least_error(const Spectrum& spectrum, int order)
{
    Columns<Complex> r(order, std::vector<Complex>(order));
    for (int i = 0; i < order; ++i)
        for (int j = 0; j < order; ++j)
            r[i][j] = difference_correlation(spectrum, i - j);
    for (int pivot = 0; pivot < order; ++pivot)
        for (int i = pivot + 1; i < order; ++i)
            for (int j = order - 1; j >= pivot; --j)
                r[i][j] -= r[i][pivot] / r[pivot][pivot] * r[pivot][j];
    return std::sqrt(r.back().back().real());
}

template <class S>
S plain_prediction(const Filter& filter, int order, const S* next)
{
    S sum = 0;
    for (int lag = 1; lag <= order; ++lag)
        sum -= narrow<S>(filter[lag]) * next[-lag];
    return sum;
}

/// Unfolds all but the first `order` samples of `x` from their folded values, one at a time.
template <class S>
std::vector<S> plain_loop(const Filter& filter, int order, std::vector<S> x)
{
    for (std::size_t k = order; k < x.size(); ++k)
        x[k] += nearest(plain_prediction(filter, order, &x[k]) - x[k]);
    return x;
}

/// Checks a single path against the plain loop on `deciding`, and at each reason to stop.
template <class T, class Track>
void check_single_path(Track track, const Model& model, const Filter& deciding,
                       std::vector<Wide<T>> x)
{
    constexpr double gate = 0.2;
    constexpr Corridor wide{{-1000, -1000}, {1000, 1000}};
    const Problem problem = declared<Wide<T>>(0.1, 100, 0);
    const Index size = x.size(), from = model.order, fault = size - 123;
    const Record<T> expected(problem, plain_loop(deciding, model.order, x));
    Record<T> record(problem, x);
    std::fill(record.folds.begin() + rail_count<T> * from, record.folds.end(), 0);

    CHECK(track(record, model, gate, wide, from, 101) == 101);
    CHECK(track(record, model, gate, wide, 101, size) == size);
    CHECK(record.folds == expected.folds);

    Corridor narrow = wide;
    const int rail = rail_count<T> - 1;
    Index highest = from;
    for (Index k = from; k < size; ++k)
        highest = expected.counts_at(k)[rail] > expected.counts_at(highest)[rail] ? k : highest;
    narrow.high[rail] = expected.counts_at(highest)[rail] - 1;
    CHECK(track(record, model, gate, narrow, from, size) == highest);

    for (float damage : {0.4f, NAN}) {
        as_rails(&record.y[fault])[rail] += damage;
        CHECK(track(record, model, gate, wide, from, size) == fault);
    }
}

/// What the search decides for the samples of `y` after the history that `x` begins with.
template <class S>
std::vector<typename Search<S>::Decision> searched(const Model& model, const std::vector<S>& x,
                                                   const std::vector<S>& y, double sigma,
                                                   double erasure = INFINITY)
{
    Search<S> search(128);
    search.start(model, x.data(), model.order);
    std::vector<typename Search<S>::Decision> decisions;
    for (std::size_t k = model.order; k < y.size() && search.step(y[k], sigma, erasure); ++k)
        while (search.ripe())
            decisions.push_back(search.decide());
    while (search.decided() < search.next())
        decisions.push_back(search.decide());
    return decisions;
}

} // namespace

TEST_CASE_TEMPLATE("a broad lattice finds the point that trying all finds", S, double, Complex)
{
    Random random(1);
    const int size = 4 / rail_count<S>;
    for (int trial = 0; trial < 100; ++trial) {
        const auto plain = near_identity<S>(random, size, 0.2), columns = skewed(random, plain);
        std::vector<S> target(size);
        for (S& value : target)
            value = gaussian<S>(random, 0.5);
        double least = INFINITY;
        for_all_integers<S>(size, 3, [&](const std::vector<S>& n) {
            least = std::min(least, squared_distance(plain, n.data(), target));
        });
        const Lattice<S> lattice(columns, 1);
        REQUIRE(lattice.breadth() > 1);
        CHECK(squared_distance(columns, lattice.closest(target.data()).data(), target) <
              least + 1e-6);
    }
}

TEST_CASE_TEMPLATE("one pass finds a noisy point of a skewed lattice", S, double, Complex)
{
    Random random(2);
    constexpr int size = 24;
    constexpr double noise = 0.05;
    const auto columns = skewed(random, near_identity<S>(random, size, 0.05));
    const Lattice<S> lattice(columns, noise);
    CHECK(lattice.breadth() == 1);
    for (int trial = 0; trial < 20; ++trial) {
        typename Lattice<S>::Integers multiples{};
        std::vector<S> target(size);
        for (int i = 0; i < size; ++i) {
            multiples[i] = nearest(gaussian<S>(random, 10));
            target[i] += gaussian<S>(random, noise);
            for (int k = 0; k < size; ++k)
                target[k] += multiples[i] * columns[i][k];
        }
        CHECK(lattice.closest(target.data()) == multiples);
    }
}

TEST_CASE_TEMPLATE("a window is unfolded where unwrapping fails", S, double, Complex)
{
    Random random(3);
    const Spectrum spectrum{declared<S>(0.08, 0, 0).band, 10, 0.002};
    const WindowSolver<S> solver(spectrum.fit(1, max_order), 48);
    for (int trial = 0; trial < 30; ++trial) {
        const auto x = drawn<S>(random, spectrum, 48);
        REQUIRE(!matches(plain_loop(binomial_filter(1), 1, x), x));
        auto y = folded(x);
        solver.unfold(y.data());
        CHECK(matches(y, x));
        CHECK(y[0] == folded(x)[0]);
    }
}

TEST_CASE("a declared spectrum's predictor is as good as the normal equations allow")
{
    Random random(4);
    for (Band band : {Band{0, 0.1, false}, Band{-0.2, 0.2, true}, Band{0.15, 0.3, true}})
        for (int order : {2, 9, 32}) {
            CAPTURE(band.low);
            CAPTURE(order);
            const Spectrum spectrum{band, 5, 0.01};
            const Spectrum both_sides{{band.iq ? band.low : -band.high, band.high, true}, 5, 0.01};
            const double least = least_error(both_sides, order);
            const Model model(spectrum.fit(1, order), order);
            CHECK(std::abs(model.expected / least - 1) < 0.01);
            CHECK(std::abs(response(model.fit.filter(order), order, 0)) < 1e-9);

            // A short predictor's error is that of a few tones, and varies with the draw.
            const auto x = drawn<Complex>(random, both_sides, 5000);
            const double measured = std::sqrt(model.power(&x[order], &x.back()));
            CHECK(std::abs(measured / least - 1) < (order == 32 ? 0.05 : 0.25));
        }
}

TEST_CASE_TEMPLATE("Burg's method finds the pole of a known process", S, double, Complex)
{
    Random random(5);
    const S pole = narrow<S>(std::polar(0.9, 0.6));
    constexpr double sigma = 0.03;
    std::vector<S> x(Burg<S>::window, S(7));
    for (std::size_t k = 2; k < x.size(); ++k)
        x[k] = x[k - 1] + pole * (x[k - 1] - x[k - 2]) + gaussian<S>(random, sigma);

    Burg<S> burg;
    const Autoregression fit = burg.fit(x.data(), x.size(), 6);
    // A coefficient's standard error is about 0.03.
    CHECK(std::abs(fit.reflections[0] + pole) < 0.06);
    for (int m = 1; m < fit.count; ++m)
        CHECK(std::abs(fit.reflections[m]) < 0.1);
    CHECK(std::abs(fit.rms(6) / sigma - 1) < 0.1);

    const std::vector<S> silence(100, S(7));
    CHECK(burg.fit(silence.data(), silence.size(), 6).filter(6) == binomial_filter(1));
}

TEST_CASE_TEMPLATE("Burg's predictor for two strong tones comes near the noise", S, double, Complex)
{
    Random random(6);
    constexpr double noise = 0.002;
    std::vector<S> x(3000);
    for (std::size_t k = 0; k < x.size(); ++k)
        x[k] = narrow<S>(std::polar(30.0, 0.7 * k) + std::polar(20.0, -1.9 * k)) +
               gaussian<S>(random, noise);
    const Model model(Burg<S>().fit(x.data(), 1001, 24), 24);
    CHECK(std::sqrt(model.power(&x[1001], &x.back())) < 1.5 * noise);
}

TEST_CASE_TEMPLATE("the single path by prediction agrees with a plain loop", T, float, double,
                   std::complex<float>, Complex)
{
    Random random(7);
    const Band band = rail_count<T> == 2 ? Band{0.02, 0.06, true} : Band{0, 0.02, false};
    const Spectrum spectrum{band, 5, 0.001};
    for (int order : {4, 5, 6, 7, 16, 33, max_order}) {
        CAPTURE(order);
        const Model model(spectrum.fit(1, order), order);
        check_single_path<T>(track_by_prediction<T>, model, model.fit.filter(order),
                             drawn<Wide<T>>(random, spectrum, 3000));
    }
}

TEST_CASE_TEMPLATE("the single path by differences agrees with a plain loop", T, float, double,
                   std::complex<float>, Complex)
{
    Random random(8);
    for (int order = 1; order <= 9; ++order)
        for (bool binomial : {true, false}) {
            CAPTURE(order);
            CAPTURE(binomial);
            const double top = order < 3 ? 0.002 : 0.02;
            const Spectrum spectrum{declared<Wide<T>>(top, 0, 0).band, 5, 1e-4};
            Model model(spectrum.fit(binomial ? order : 1, order + 8), order + 8);
            model.binomial = binomial;
            model.shortcut = binomial ? 0 : order;
            check_single_path<T>(track_by_differences<T>, model, binomial_filter(order),
                                 drawn<Wide<T>>(random, spectrum, 5000));
        }
}

TEST_CASE_TEMPLATE("the search finds the path that trying all finds", S, double, Complex)
{
    Random random(9);
    constexpr int order = 8, size = 6 / rail_count<S>;
    const Spectrum spectrum{declared<S>(0.1, 0, 0).band, 3, 0.08};
    const Model model(spectrum.fit(1, order), order);
    const Filter filter = model.fit.filter(order);
    int overruled = 0;
    for (int trial = 0; trial < 60; ++trial) {
        const auto x = drawn<S>(random, spectrum, order + size);
        auto path = x;
        const auto cost = [&] {
            double sum = 0;
            for (int k = order; k < order + size; ++k)
                sum += square(path[k] - plain_prediction(filter, order, &path[k]));
            return sum;
        };
        double least = INFINITY;
        for_all_integers<S>(size, 1, [&](const std::vector<S>& n) {
            for (int i = 0; i < size; ++i)
                path[order + i] = x[order + i] + n[i];
            least = std::min(least, cost());
        });
        const auto decisions = searched(model, x, folded(x), model.expected);
        REQUIRE(decisions.size() == size);
        for (int i = 0; i < size; ++i) {
            path[order + i] = decisions[i].value;
            overruled += decisions[i].verdict == Verdict::overruled;
        }
        CHECK(cost() < least + 1e-9);
    }
    CHECK(overruled > 0);
}

TEST_CASE_TEMPLATE("the search holds where a single path slips, and says where", S, double, Complex)
{
    Random random(10);
    constexpr int order = 32;
    const Spectrum spectrum{declared<S>(0.15, 0, 0).band, 3, 0.028};
    const Model model(spectrum.fit(1, order), order);
    const Filter filter = model.fit.filter(order);
    const auto x = drawn<S>(random, spectrum, 6000);
    CAPTURE(model.expected);
    REQUIRE(!matches(plain_loop(filter, order, x), x));

    const auto decisions = searched(model, x, folded(x), model.expected);
    REQUIRE(decisions.size() == x.size() - order);
    int wrong = 0, mislabelled = 0;
    for (std::size_t k = order; k < x.size(); ++k) {
        const bool slips = largest(x[k] - plain_prediction(filter, order, &x[k])) > 0.5;
        wrong += largest(decisions[k - order].value - x[k]) > 1e-9;
        mislabelled += slips != (decisions[k - order].verdict == Verdict::overruled);
    }
    CHECK(wrong == 0);
    CHECK(mislabelled == 0);
}

TEST_CASE_TEMPLATE("the search replaces corrupt samples, up to four in eight", S, double, Complex)
{
    Random random(11);
    constexpr int order = 24, outlier = 100, missing = 200;
    const Spectrum spectrum{declared<S>(0.05, 0, 0).band, 5, 0.003};
    const Model model(spectrum.fit(1, order), order);
    const auto x = drawn<S>(random, spectrum, 300);
    auto y = folded(x);
    y[outlier] += 0.37;
    std::fill_n(&y[missing], 4, S(NAN));

    const auto decisions = searched(model, x, y, model.expected, 19);
    REQUIRE(decisions.size() == x.size() - order);
    for (int k = order; k < 300; ++k) {
        const bool corrupt = k == outlier || (k >= missing && k < missing + 4);
        CHECK((decisions[k - order].verdict == Verdict::erased) == corrupt);
        CHECK(largest(decisions[k - order].value - x[k]) < (corrupt ? 6 * spectrum.noise : 1e-9));
    }

    y[missing + 4] = NAN;
    CHECK(searched(model, x, y, model.expected).size() == missing + 4 - order);
}
