// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/periodic_folds.h"

#include "kernel/tracker/monitors/lines.h"
#include "kernel/tracker/monitors/repeated_rounding.h"
#include "kernel/tracker/tracking/burg.h"

#include <memory>
#include <numeric>
#include <set>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Nats by which the run must beat every rival, and by which a rival must beat a new run.
constexpr double decisive = 10, worthwhile = 3;
/// A run of so many samples is examined only a few times more, and needs a smaller lead.
constexpr std::size_t long_run = 1 << 14;
constexpr double decisive_in_long_run = 7;
/// A rival that only weakens a carrier stays below this, as nearly all of one that removes a line
/// pass it.
constexpr double overwhelming = 25;

/// Nats against a carrier that sits exactly on a given fraction of the rate.
constexpr double coincidence = 10;
/// Hum and spurs often do, such as the mains on an ECG. Larger lines than theirs cost more nats.
constexpr double largest_spur = 0.03, beyond_spurs = 2;

/// With a longer period, a carrier has too many harmonics to move to another by whole folds.
constexpr int longest_movable = 12;

/// Operations, as timed: for the survey; for each sample and rail of a period's measurement; and
/// for a search, in units of period² (period + 40).
constexpr Index survey_operations = 500'000, measuring_operations = 16, search_operations = 16;

/// Periodic folds that grow as a higher power of time lose the tracker before they are examined.
constexpr int highest_growth = 2;

/// The spectrum is surveyed by a predictor of up to this order, on no fewer than so many samples.
constexpr int surveyed_order = 48, fewest_surveyed = 96;

/// Its gain at the lines of periodic folds is below this, or this many times its rms error.
constexpr double shallowest_notch = 0.3, notch_sigmas = 5;

/// A line of so many standard deviations, and a carrier that is so many times larger than it was,
/// cost a rival about `decisive` nats.
constexpr double decisive_sigmas = 4.5, decisive_growth = 150;

/// A sine that is steeper than half a fold a sample passes for a ramp only if it takes more than so
/// many samples for each radian. To pass for a gentle signal that has turned round, its steepest
/// slope must also happen to be nearly whole, so less caution will do.
constexpr double slowest_sine = 4000, slowest_turned_sine = 900, gentle = 0.1;

/// Near its steepest, such a sine's slope swings by this share times the square of the radians in
/// the run: (ωt)² / 2 for t up to 3/8 of the run each way, less its mean.
constexpr double swing_of_sine = 3.0 / 64;

/// In fewer samples, noise or one outlier can hide that such a signal's slope is turning.
constexpr int fewest_for_rough_slope = 192;

/// Standard deviations between a settled slope and half a fold.
constexpr double slope_sigmas = 4;

template <class S>
std::vector<S> differences(const S* x, std::size_t count, std::size_t lag)
{
    std::vector<S> result(count - lag);
    for (std::size_t k = 0; k < result.size(); ++k)
        result[k] = x[k + lag] - x[k];
    return result;
}

// Whole folds of exactly this period have a line at every fraction with it as the lowest
// denominator, or with I and Q at every other one. Those lines times the period are conjugate
// algebraic integers, so their product is at least 1. `room(h)` is the largest line that could be
// at harmonic h, and `slack` the nats by which their product could be larger still.
template <class Room>
bool could_hold_folds(int period, bool iq, double slack, Room room)
{
    const bool split = iq && period % 4 == 0;
    double logs[2] = {slack, split ? slack : -1};
    for (int h = 1; h < period; ++h)
        if (std::gcd(h, period) == 1)
            logs[split && h % 4 == 3] += std::log(period * room(h));
    return logs[0] >= 0 || logs[1] >= 0;
}

/// The periods that are worth measuring: those for which the spectrum of the last samples has room.
template <class S>
std::vector<int> suspect_periods(const S* x, int count)
{
    const int fitted = std::min(count, Burg<S>::window),
              order = std::min(fitted / 4, surveyed_order);
    Autoregression fit = std::make_unique<Burg<S>>()->fit(x + count - fitted, fitted, order);
    const double sigma = std::sqrt(Model(fit, order).power(x + count - fitted + order, x + count));
    fit.zeros = 0;
    const Filter whitener = fit.filter(order - 1);
    const bool iq = rail_count<S> == 2;

    std::vector<int> periods;
    for (int period = 2; period <= max_order; ++period) {
        std::array<double, max_order> gains;
        for (int h = 1; h < period; ++h)
            gains[h] = std::abs(response(whitener, order - 1, double(h) / period)) + 1e-30;
        // No line passes more than all the errors, unless a carrier of the signal's cancels it. And
        // the fit has made a notch for each one.
        const double notch = std::max(shallowest_notch, notch_sigmas * sigma);
        if (could_hold_folds(period, iq, decisive / 2, [&](int h) { return sigma / gains[h]; }) &&
            could_hold_folds(period, iq, 0, [&](int h) { return notch / gains[h] / period; }))
            periods.push_back(period);
    }
    return periods;
}

/// `cycle` times 1 and -1, and with I and Q also times i and -i.
template <class S>
std::vector<std::vector<S>> turned(std::vector<S> cycle)
{
    std::vector<std::vector<S>> all;
    for (int turn = 0; turn < 2 * rail_count<S>; ++turn) {
        all.push_back(cycle);
        for (S& folds : cycle)
            folds = times(folds, narrow<S>(rail_count<S> == 2 ? Complex(0, 1) : -1));
    }
    return all;
}

/// The rivals of a run: what is left of its differences when a cycle of whole folds is taken out.
template <class S>
class Rivals
{
public:
    struct Rival {
        std::vector<S> cycle;
        double nats = -INFINITY; ///< By which it is likelier than the run.
    };

    Rivals(const std::vector<S>& slopes, int period, const Problem& problem)
        : d_problem(problem), d_period(period), d_resolution(2.0 / slopes.size()),
          d_lines(measure_lines(slopes, period))
    {
    }

    /// Worth its cost only if a rival is `possible`.
    void refine(const std::vector<S>& slopes)
    {
        refine_lines(slopes, d_lines);
        d_lines[0].amplitude -= nearest(d_lines[0].amplitude);
    }

    bool drift() const
    {
        return std::any_of(d_lines.begin() + 1, d_lines.end(), [](auto& l) { return l.drifts; });
    }

    /// Whether there is room for a rival that has no shorter period. Most often there is not.
    bool possible() const
    {
        return could_hold_folds(d_period, rail_count<S> == 2, 0, [&](int h) {
            const double size = std::abs(d_lines[h].amplitude),
                         sigma = std::sqrt(d_lines[h].variance);
            return is_carrier(h) ? decisive_growth * (size + sigma)
                                 : size + decisive_sigmas * sigma;
        });
    }

    // The signal's own carriers may be none of those found, the strongest, or all. And one that is
    // exactly periodic may really lie at another harmonic.
    Rival likeliest(Index& operations) const
    {
        std::vector<double> sizes(d_period);
        bool steady = false;
        for (int h = 1; h < d_period; ++h)
            if (is_carrier(h)) {
                sizes[h] = std::abs(d_lines[h].amplitude) + std::sqrt(d_lines[h].variance);
                steady |= !d_lines[h].drifts;
            }
        const auto strongest = std::max_element(sizes.begin(), sizes.end());
        const auto only = [&](int h, double size) {
            std::vector<double> one(d_period);
            one[h] = one[rail_count<S> == 2 ? h : d_period - h] = size;
            return one;
        };
        std::set<std::vector<double>> choices{std::vector<double>(d_period), sizes};
        for (int h = 1; h < d_period; ++h)
            if (steady && d_period <= longest_movable && std::gcd(h, d_period) == 1)
                for (double size : {*strongest / growth, std::max(*strongest, 1.0)})
                    choices.insert(only(h, size));
        if (*strongest > 0)
            choices.insert(only(strongest - sizes.begin(), *strongest));

        Rival best;
        for (const auto& carriers : choices)
            search(carriers, best);
        operations += choices.size() * search_operations * rail_count<S> * d_period * d_period *
                      (d_period + 40);
        return best;
    }

private:
    static constexpr double growth = 30;

    /// Student's law, for what the neighbouring frequencies leave at a harmonic.
    double cost_as_noise(int h, Complex line) const
    {
        const double freedom = d_lines[h].freedom;
        return (freedom + 1) * std::log1p(square(line) / (freedom * d_lines[h].variance));
    }

    /// All orders of magnitude are alike for a carrier, and beyond a fold ever less likely.
    double cost_as_carrier(int h, Complex line) const
    {
        const double frequency = double(h) / d_period - (2 * h > d_period);
        const double peak = std::abs(line) / std::sin(pi * h / d_period) / rail_count<S>;
        // A square wave's fundamental is 4/π of its peak.
        if (h > 0 && (d_problem.extent.distance(frequency) > d_resolution ||
                      peak > 4 / pi * d_problem.amplitude * (2 * h == d_period ? 2 : 1)))
            return INFINITY;
        return (d_lines[h].drifts ? 0 : coincidence) +
               beyond_spurs * square(line) / (square(line) + square(largest_spur)) +
               std::log1p(square(line) / d_lines[h].variance) + std::log1p(square(line)) / 2;
    }

    double cost(int h, Complex line) const
    {
        line -= h ? 0 : nearest(line); // a whole slope is another check's business
        return std::min(cost_as_noise(h, line), cost_as_carrier(h, line));
    }

    bool is_carrier(int h) const
    {
        const Complex line = d_lines[h].amplitude;
        return cost_as_carrier(h, line) < cost_as_noise(h, line) ||
               (d_lines[h].drifts && std::isfinite(cost_as_carrier(h, line)));
    }

    void offer(std::vector<S> cycle, Rival& best) const
    {
        if (std::all_of(cycle.begin(), cycle.end(), [&](S folds) { return folds == cycle[0]; }))
            return;
        const auto removed = harmonics(cycle);
        double nats = 0;
        for (int h = 0; h < d_period; ++h)
            nats += cost(h, d_lines[h].amplitude) - cost(h, d_lines[h].amplitude - removed[h]);
        nats *= rail_count<S> / 2.0; // a real signal's harmonics come in pairs
        if (nats <= best.nats)
            return;
        for (S& folds : cycle)
            folds -= nearest(narrow<S>(removed[0]));
        best = {std::move(cycle), nats};
    }

    /// Offers the cycles that best cancel the lines, and those that change them least. Where the
    /// size of a carrier is given, a change of `growth` times that counts as one standard
    /// deviation.
    void search(std::vector<double> carriers, Rival& best) const
    {
        if (is_carrier(0))
            carriers[0] = std::abs(d_lines[0].amplitude) + std::sqrt(d_lines[0].variance);
        std::vector<Complex> weights(d_period), weighted(d_period);
        for (int h = 0; h < d_period; ++h) {
            weights[h] = 1 / (std::sqrt(d_lines[h].variance) + growth * carriers[h]);
            weighted[h] = std::conj(weights[h] * d_lines[h].amplitude) * double(d_period);
        }
        // In time, column i is the response of those weights to one fold at sample i.
        const auto response = harmonics(weights), target = harmonics(weighted);
        typename Lattice<S>::Matrix columns(d_period, std::vector<S>(d_period));
        std::vector<S> point(d_period);
        for (int k = 0; k < d_period; ++k) {
            point[k] = narrow<S>(std::conj(target[k]));
            for (int i = 0; i < d_period; ++i)
                columns[i][(i + k) % d_period] = narrow<S>(std::conj(response[k]));
        }
        const Lattice<S> lattice(std::move(columns), 0);
        const auto closest = lattice.closest(point.data());
        offer({closest.begin(), closest.begin() + d_period}, best);
        // The lattice only approximates the costs, so sums of its first vectors are tried too.
        constexpr int combined = 3;
        const auto& vectors = lattice.short_vectors();
        for (int i = 0; i < d_period; ++i) {
            for (const auto& cycle : turned(vectors[i])) {
                offer(cycle, best);
                for (int j = 0; j <= i && i < combined; ++j)
                    for (auto sum : turned(vectors[j])) {
                        std::transform(sum.begin(), sum.end(), cycle.begin(), sum.begin(),
                                       std::plus());
                        offer(sum, best);
                    }
            }
        }
    }

    const Problem& d_problem;
    int d_period;
    double d_resolution; ///< In cycles a sample.
    std::vector<Line> d_lines;
};

/// Leaves in `folds` what should be taken out of `slopes`, if the verdict is `removed`.
template <class S>
ToneVerdict examine(const std::vector<S>& slopes, int period, const Problem& problem, double bar,
                    int growth, std::vector<S>& folds, Index& operations)
{
    if (slopes.size() < least_periods * period)
        return ToneVerdict::undecided;
    operations += measuring_operations * rail_count<S> * slopes.size();
    Rivals<S> rivals(slopes, period, problem);
    if (!rivals.possible())
        return ToneVerdict::absent;
    // Folds that grow from period to period are steady in the differences between periods.
    if (growth > 0 && rivals.drift() &&
        examine(differences(slopes.data(), slopes.size(), period), period, problem,
                std::max(bar, decisive), growth - 1, folds, operations) == ToneVerdict::removed) {
        folds.insert(folds.begin(), period, 0);
        for (std::size_t k = period; k < folds.size(); ++k)
            folds[k] += folds[k - period];
        return ToneVerdict::removed;
    }
    rivals.refine(slopes);
    const auto rival = rivals.likeliest(operations);
    const double lead = slopes.size() < long_run ? decisive : decisive_in_long_run;
    if (rival.nats <= bar)
        return rival.nats < -lead ? ToneVerdict::absent : ToneVerdict::undecided;
    folds.resize(slopes.size());
    for (std::size_t k = 0; k < folds.size(); ++k)
        folds[k] = rival.cycle[k % period];
    return ToneVerdict::removed;
}

} // namespace

template <class S>
ToneVerdict remove_periodic_folds(S* x, int count, const Problem& problem, bool trusted,
                                  Index& operations)
{
    if (count < fewest_surveyed ||
        (!trusted && RepeatedRounding(x, count, problem).may_hide_a_tone(problem)))
        return ToneVerdict::undecided;
    operations += survey_operations;
    ToneVerdict verdict = ToneVerdict::absent;
    std::vector<S> slopes = differences(x, count, 1), folds;
    for (int period : suspect_periods(x, count)) {
        const ToneVerdict found =
            examine(slopes, period, problem, trusted ? overwhelming : worthwhile, highest_growth,
                    folds, operations);
        if (found != ToneVerdict::absent && verdict != ToneVerdict::removed)
            verdict = found;
        if (found != ToneVerdict::removed)
            continue;
        S sum = 0;
        for (int k = 1; k < count; ++k) {
            slopes[k - 1] -= folds[k - 1];
            x[k] -= sum += folds[k - 1];
        }
    }
    return verdict;
}

template <class S>
bool slope_is_settled(const S* x, int count)
{
    if (count <= int(least_periods))
        return false;
    const Line slope = measure_lines(differences(x, count, 1), 1)[0];
    const double steepness = largest(slope.amplitude);
    const bool turned = steepness < slope.swing && slope.swing < gentle;
    const double radians = count / (turned ? slowest_turned_sine : slowest_sine);
    if ((slope.drifts || count < fewest_for_rough_slope) &&
        slope.swing > swing_of_sine * (1 - steepness) * square(radians))
        return false;

    // Swings of ±A about a straight line change a least-squares slope by at most 3A / count.
    double swing = 0;
    S level = 0;
    for (int k = 0; k < count; ++k)
        level += (x[k] - double(k) * narrow<S>(slope.amplitude)) / double(count);
    for (int k = 0; k < count; ++k)
        swing = std::max(swing, largest(x[k] - double(k) * narrow<S>(slope.amplitude) - level));
    const double doubt = std::min(slope_sigmas * std::sqrt(slope.variance), 3 * swing / count);
    return steepness + doubt < 0.5;
}

#define INSTANTIATE_WIDE(S)                                                                        \
    template ToneVerdict remove_periodic_folds(S*, int, const Problem&, bool, Index&);             \
    template bool slope_is_settled(const S*, int);
INSTANTIATE_WIDE(double)
INSTANTIATE_WIDE(Complex)

} // namespace gr::unlimited::kernel::tracker
