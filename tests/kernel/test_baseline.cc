// SPDX-License-Identifier: GPL-3.0-or-later
// The mean from which a stream chooses its constant.
#include "kernel/output/growing_mean.h"
#include "signals.h"

#include <doctest/doctest.h>

#include <numeric>

using namespace gr::unlimited::kernel;
using namespace gr::unlimited::kernel::tracker;

namespace
{

/// The firm verdicts on `x` plus `offset`, over spans that grow as a stream's do.
std::vector<double> verdicts(const std::vector<double>& x, double offset)
{
    GrowingMean mean;
    std::vector<double> found;
    const Index size = x.size();
    for (Index end = 64; mean.size() < size; end += std::max<Index>(end / 4, 64)) {
        end = std::min(end, size);
        while (mean.size() < end) {
            const auto from = x.begin() + mean.size();
            const Index count = std::min(mean.room(), end - mean.size());
            mean.add(std::accumulate(from, from + count, count * offset), count);
        }
        const auto [low, high] = std::minmax_element(x.begin(), x.begin() + end);
        found.push_back(mean.level(*high - *low, true).firm_folds());
    }
    return found;
}

} // namespace

TEST_CASE("a ramp's mean survives the joining of blocks, and is never firm")
{
    GrowingMean mean;
    for (int k = 0; k < 5000; ++k) {
        mean.add(k, 1);
        const Level level = mean.level(k, false);
        REQUIRE(level.mean == k / 2.0);
        REQUIRE(level.firm_folds() == 0);
    }
}

TEST_CASE("estimates are weighted by their variances, and one near half a fold is not firm")
{
    const Level both = Level{1, 0.3}.with({2, 0.4});
    CHECK(both.mean == doctest::Approx(1.36));
    CHECK(both.error == doctest::Approx(0.24));
    CHECK(Level{1, 0.3}.with({}).mean == 1);
    CHECK(Level{0.53, 0}.firm_folds() == 0);
    CHECK(Level{-0.6, 0}.firm_folds() == -1);
    CHECK(Level{3, 1.1}.firm_folds() == 0);
    CHECK(Level{3, 0.9}.firm_folds() == 3);
}

TEST_CASE("a tone's mean is firm after five cycles, and a centred tone is never moved")
{
    Random random(1);
    for (int trial = 0; trial < 200; ++trial) {
        const double period = uniform(random, 50, 3000), amplitude = uniform(random, 1, 20);
        CAPTURE(period);
        CAPTURE(amplitude);
        const auto x = tone(amplitude, 1 / period, 5 * period, uniform(random, 0, 2 * pi));
        CHECK(verdicts(x, 1).back() == 1);
        CHECK(verdicts(x, -7).back() == -7);
        for (double folds : verdicts(x, 0))
            CHECK(folds == 0);
    }
}

// Looks after 3 to 12 cycles of the band's edge are the worst: few cycles give a poor scatter.
TEST_CASE("a look at zero-mean noise is falsely firm in a few percent, and less as it grows")
{
    Random random(2);
    constexpr int streams = 400;
    const auto false_shares = [&](Band band) {
        std::vector<double> shares;
        for (int stream = 0; stream < streams; ++stream) {
            const auto found = verdicts(drawn<double>(random, {band, 25, 0}, 2000), 0);
            shares.resize(found.size());
            for (std::size_t look = 0; look < found.size(); ++look)
                shares[look] += double(found[look] != 0) / streams;
        }
        return shares;
    };
    const auto low_pass = false_shares({0, 0.02, false});
    CHECK(*std::max_element(low_pass.begin(), low_pass.end()) < 0.07);
    CHECK(low_pass.back() < 0.02);
    const auto band_pass = false_shares({0.01, 0.02, false});
    CHECK(*std::max_element(band_pass.begin(), band_pass.end()) < 0.01);
}
