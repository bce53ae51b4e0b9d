// SPDX-License-Identifier: GPL-3.0-or-later
// The parts that unfold a signal of unknown spectrum, one by one.
#include "kernel/tracker/acquisition/deconvolution.h"
#include "kernel/tracker/acquisition/differences.h"
#include "kernel/tracker/acquisition/spectrum_search.h"
#include "kernel/tracker/monitors/lines.h"
#include "kernel/tracker/monitors/periodic_folds.h"
#include "signals.h"

#include <doctest/doctest.h>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

constexpr Index plenty = Index(1) << 40;
constexpr double noise_rms = 1e-3;

/// Carriers of one amplitude, and a little noise.
template <class S>
std::vector<S> carriers(std::initializer_list<double> frequencies, double amplitude, int count)
{
    std::mt19937 random(1);
    std::normal_distribution<double> noise(0, noise_rms);
    std::vector<S> x(count);
    for (int k = 0; k < count; ++k) {
        Complex sum{noise(random), noise(random)};
        for (double frequency : frequencies)
            sum += std::polar(amplitude, 2 * pi * frequency * (k + 0.37));
        x[k] = narrow<S>(sum);
    }
    return x;
}

std::vector<double> uniform_noise(int count)
{
    std::mt19937 random(2);
    std::vector<double> y(count);
    for (double& value : y)
        value = std::uniform_real_distribution(-0.5, 0.5)(random);
    return y;
}

Problem nothing_declared(bool iq)
{
    gr::unlimited::unfolder_settings settings;
    settings.threshold = 0.5;
    settings.samp_rate = 1;
    return {settings, iq};
}

template <class S>
ToneVerdict examine(std::vector<S>& x)
{
    Index operations = 0;
    return remove_periodic_folds(x.data(), static_cast<int>(x.size()),
                                 nothing_declared(rail_count<S> == 2), false, operations);
}

/// A lattice of determinant 1 whose basis is far from reduced.
Reduction<double> skewed_lattice()
{
    constexpr int size = 30;
    const std::vector<double> row = uniform_noise(size * size);
    Reduction<double>::Matrix basis(size, std::vector<double>(size)), labels = basis;
    for (int k = 0; k < size; ++k) {
        for (int i = 0; i < k; ++i)
            basis[k][i] = row[size * k + i] * basis[i][i];
        basis[k][k] = k < size / 2 ? 10 : 0.1;
        labels[k][k] = 1;
    }
    return {basis, labels};
}

} // namespace

TEST_CASE("a reduction gives the same basis in pieces as at once")
{
    auto at_once = skewed_lattice(), in_pieces = skewed_lattice();
    Index operations = plenty;
    REQUIRE(at_once.run({0.99, true}, operations));
    int pieces = 1;
    for (operations = 500; !in_pieces.run({0.99, true}, operations); operations = 500)
        ++pieces;
    CHECK(pieces > 100);
    CHECK(in_pieces.labels() == at_once.labels());
}

TEST_CASE("a reduction keeps the volume, and deep insertion evens the basis out further")
{
    auto lattice = skewed_lattice();
    std::vector<double> imbalances;
    for (bool deep : {false, true}) {
        Index operations = plenty;
        lattice.run({0.99, deep}, operations);
        double volume = 0, imbalance = 0;
        for (std::size_t k = 0; k < lattice.basis().size(); ++k)
            imbalance += volume += std::log(std::abs(lattice.basis()[k][k]));
        CHECK(std::abs(volume) < 1e-6);
        imbalances.push_back(imbalance);
    }
    CHECK(std::abs(lattice.basis()[0][0]) < 2.5);
    CHECK(imbalances[1] < imbalances[0]);
}

TEST_CASE_TEMPLATE("filters found in the folded samples cancel the signal", S, double, Complex)
{
    const auto x = carriers<S>({0.071, 0.383}, 20, 160);
    Annihilators<S> lattice(folded(x), {12, 32}, noise_rms);
    Index operations = plenty;
    lattice.reduce({0.95, false}, operations);
    const auto filters = lattice.filters(folded(x), operations);
    REQUIRE(filters.size() >= 2);
    for (const auto& taps : filters)
        CHECK(largest(filtered(taps, &x[50])) < 0.5);
}

TEST_CASE("no filter cancels noise")
{
    Annihilators<double> lattice(uniform_noise(160), {12, 32}, noise_rms);
    Index operations = plenty;
    lattice.reduce({0.99, true}, operations);
    CHECK(lattice.filters(uniform_noise(160), operations).empty());
}

TEST_CASE("deconvolution takes the weakest signal where the filters share a zero")
{
    const auto x = carriers<double>({0.01}, 30, 201);
    auto y = folded(x);
    Index operations = 0;
    deconvolve<double>(y, {{1, -3, 3, -1, 0}, {0, 1, -3, 3, -1}}, operations);
    CHECK(matches(y, x));
    CHECK(operations < 0);
}

TEST_CASE_TEMPLATE("the search recovers three carriers, a piece at a time", S, double, Complex)
{
    const auto x = carriers<S>({0.071, -0.213, 0.383}, 10, SpectrumSearch<S>::most_samples);
    SpectrumSearch<S> search(nothing_declared(rail_count<S> == 2));
    std::optional<typename SpectrumSearch<S>::Found> found;
    int pieces = 0;
    for (; !found && pieces < 1000; ++pieces) {
        Index operations = 50'000;
        found = search.run(folded(x), operations);
    }
    REQUIRE(found);
    CHECK(pieces > 3);
    CHECK(matches(found->samples, x));
    CHECK(found->model.expected < 5 * noise_rms);
}

TEST_CASE("a line is measured at its own harmonic alone, and a nearby tone drifts")
{
    const auto lines = measure_lines(carriers<Complex>({0.25}, 3, 1024), 8);
    for (int h = 0; h < 8; ++h)
        CHECK(std::abs(std::abs(lines[h].amplitude) - (h == 2 ? 3 : 0)) < noise_rms);
    CHECK_FALSE(lines[2].drifts);
    CHECK(measure_lines(carriers<Complex>({0.2505}, 3, 1024), 8)[2].drifts);
}

TEST_CASE_TEMPLATE("periodic folds are taken out, steady or growing", S, double, Complex)
{
    const auto x = carriers<S>({0.071, 0.383}, 10, 2000);
    constexpr double cycle[] = {1, 1, 0, -1, -1, 0};
    for (int growth : {0, 1}) {
        auto wrong = x;
        for (int k = 0; k < 2000; ++k)
            wrong[k] += cycle[k % 6] * (3 + growth * k);
        CHECK(examine(wrong) == ToneVerdict::removed);
        if (growth)
            examine(wrong); // what is left is steady
        CHECK(examine(wrong) == ToneVerdict::absent);
        remove_trend(wrong.data(), 2000, 1); // a whole slope is left to this
        CHECK(matches(wrong, x));
    }
}

TEST_CASE("a tone near a quarter of the rate is undecided until the run is long enough")
{
    auto brief = carriers<Complex>({0.2505}, 0.3, 500),
         long_run = carriers<Complex>({0.2505}, 0.3, 30'000);
    CHECK(examine(brief) == ToneVerdict::undecided);
    CHECK(examine(long_run) == ToneVerdict::absent);
}

TEST_CASE("a steady slope is settled if under half a fold, and one that is turning is not")
{
    const auto settled = [](double slope, double curvature) {
        auto x = carriers<double>({0.05}, 2, 1000);
        for (int k = 0; k < 1000; ++k)
            x[k] += slope * k + curvature * k * k;
        return slope_is_settled(x.data(), 1000);
    };
    CHECK(settled(0.47, 0));
    CHECK_FALSE(settled(0.53, 0));
    CHECK_FALSE(settled(0.2, 1e-4));
}
