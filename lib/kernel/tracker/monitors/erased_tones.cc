// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/monitors/erased_tones.h"

#include "kernel/tracker/monitors/repeated_rounding.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// With their divisors, the periods short enough to come close to a tone of any amplitude in reach.
/// The divisors from 12 down are searched by themselves too, in a signal of just that period: it
/// may differ from a rival in one carrier alone, and such rivals are not the longer lattices'
/// faintest.
constexpr int periods[] = {24, 20, 18, 14, 12, 10, 9, 8, 7, 5};
constexpr int longest_divisor = 12;

/// Nats by which the run must beat every erased tone, and by which one must beat a new run.
constexpr double decisive = 10, worthwhile = 1;
/// What suffices over the longest window, since periodic input brings no more evidence with time.
constexpr double eventually = 5;

/// Nats against a carrier that sits exactly on a harmonic within the band.
constexpr double coincidence = 10;

/// A real carrier's line is half its amplitude; this leaves room for a bound that is short.
constexpr double loudest_line = 0.7;

/// One erased tone may hide another, up to this many.
constexpr int most_removals = 8;

/// The taper's noise bandwidth, and the distance beyond which it parts two tones, in bins.
constexpr double taper_bandwidth = 10.0 / 7, taper_reach = 4;

const ErasedTones<double>::Harmonics& roots_of_unity(int period)
{
    static const auto table = [] {
        std::array<ErasedTones<double>::Harmonics, ErasedTones<double>::longest_period + 1> roots;
        for (int n : periods)
            for (int k = 0; k < n; ++k)
                roots[n][k] = std::polar(1.0, 2 * pi * k / n);
        return roots;
    }();
    return table[period];
}

/// A real signal's other harmonics mirror these.
template <class S>
constexpr int distinct_harmonics(int period)
{
    return rail_count<S> == 1 ? period / 2 : period - 1;
}

template <class S>
typename ErasedTones<S>::Harmonics transform(const S* cycle, int period)
{
    typename ErasedTones<S>::Harmonics harmonics{};
    const auto& turns = roots_of_unity(period);
    for (int h = 1; h <= distinct_harmonics<S>(period); ++h) {
        Complex sum = 0;
        for (int k = 0, i = 0; k < period; ++k, i += h - (i + h < period ? 0 : period))
            if constexpr (rail_count<S> == 1)
                sum += std::conj(turns[i]) * cycle[k];
            else
                sum += times(std::conj(turns[i]), cycle[k]);
        if constexpr (rail_count<S> == 1)
            harmonics[period - h] = std::conj(sum) / double(period);
        harmonics[h] = sum / double(period);
    }
    return harmonics;
}

template <class S>
typename ErasedTones<S>::Cycle synthesise(const typename ErasedTones<S>::Harmonics& harmonics,
                                          int period)
{
    typename ErasedTones<S>::Cycle cycle{};
    for (int h = 1; h < period; ++h) {
        const Complex turn = roots_of_unity(period)[h];
        Complex value = harmonics[h];
        for (int k = 0; k < period; ++k, value = times(value, turn))
            cycle[k] += narrow<S>(value);
    }
    return cycle;
}

/// Column i is one fold at sample i of each period, with its harmonics weighted.
template <class S>
typename Lattice<S>::Matrix circulant(int period, const typename ErasedTones<S>::Harmonics& weights)
{
    const auto response = synthesise<S>(weights, period);
    typename Lattice<S>::Matrix columns(period - 1, std::vector<S>(period));
    for (int i = 0; i + 1 < period; ++i)
        for (int k = 0; k < period; ++k)
            columns[i][(i + k) % period] = response[k] / double(period);
    return columns;
}

double frequency(int harmonic, int period)
{
    return double(harmonic) / period - (2 * harmonic > period);
}

} // namespace

template <class S>
ErasedTones<S>::Family::Family(int period, const Harmonics& gains, const Harmonics& weights)
    : period(period), gains(gains), lattice(circulant<S>(period, weights), 0)
{
    for (int h = 1; h < period; ++h)
        weighting[h] = weights[h] * std::conj(gains[h]) / (square(gains[h]) + 1e-300);
    for (const auto& folds : lattice.short_vectors())
        faintest.push_back(trace(folds.data()));
}

template <class S>
typename ErasedTones<S>::Harmonics ErasedTones<S>::Family::trace(const S* folds) const
{
    Cycle cycle{};
    std::copy_n(folds, period - 1, cycle.begin());
    Harmonics harmonics = transform(cycle.data(), period);
    for (int h = 1; h < period; ++h)
        harmonics[h] = times(harmonics[h], gains[h]);
    return harmonics;
}

/// The lines at one period's harmonics. Their law is Student's, since a carrier in the signal can
/// put a line of any size at a harmonic; or Gauss's, where rounding errors repeat.
template <class S>
class ErasedTones<S>::Lines
{
public:
    Lines(const Family& family, const std::vector<S>& errors, int count, const Problem& problem,
          double sigma, double noise, const RepeatedRounding<S>& rounding)
        : d_period(family.period)
    {
        const int length = static_cast<int>(errors.size());
        Cycle cycle{};
        for (int i = 0, k = (count - length) % d_period; i < length;
             ++i, k = k + 1 < d_period ? k + 1 : 0)
            cycle[k] += double(d_period) * errors[i];
        found = transform(cycle.data(), d_period);

        // Well outside the band there is only noise, which the filter may pass more weakly than
        // most.
        for (int h = 1; h < d_period; ++h) {
            const bool outside =
                length * problem.band.distance(frequency(h, d_period)) > taper_reach;
            const double gain = square(family.gains[h]);
            const double power =
                outside ? std::min(square(sigma), square(noise) * gain) : square(sigma);
            d_scales[h] = 1 / (tail * rail_count<S> * taper_bandwidth * power / length + 1e-300);
            d_rounding[h] = tail * gain * rounding.variance(h, d_period);
            // Once there is a carrier, any size within the bound is as likely as another. A
            // periodic signal has one, even where the filter leaves too little of it to see.
            const bool fundamental =
                h * rounding.period() == d_period || (d_period - h) * rounding.period() == d_period;
            if (!outside && fundamental) {
                d_scales[h] = 1e300;
                d_rounding[h] = 0;
            }
            if (!outside && odds(h, found[h]) > coincidence_odds)
                d_loudest[h] = gain * square(loudest_line * rail_count<S> * problem.amplitude);
            d_odds *= odds(h, found[h]);
        }
    }

    /// The odds against the lines that are left without `multiple` times an erased tone, or any
    /// that pass `most`.
    double odds_without(const Harmonics& trace, Complex multiple, double most) const
    {
        double product = 1;
        for (int h = d_period - 1; h > 0 && product < most; --h)
            product *= odds(h, found[h] - times(multiple, trace[h]));
        return product;
    }

    /// The odds that are left by a tone that gains so many nats.
    double odds_after(double nats) const
    {
        return d_odds *
               std::exp(-nats / (tail * rail_count<S> / 2)); // a real signal's come in pairs
    }

    Harmonics found;

private:
    /// Odds are likelihood ratios to the power of 1 / `tail`. A product of `longest_period` of the
    /// largest does not overflow.
    static constexpr double tail = 4, largest_odds = 1e12;
    static inline const double coincidence_odds = std::exp(coincidence / tail);

    double odds(int h, Complex line) const
    {
        const double odds = std::min(1 + square(line) * d_scales[h],
                                     square(line) < d_loudest[h] ? coincidence_odds : largest_odds);
        return d_rounding[h] > 0 ? std::min(odds, std::exp(square(line) / d_rounding[h])) : odds;
    }

    int d_period;
    std::array<double, longest_period> d_scales, d_rounding, d_loudest{};
    double d_odds = 1;
};

template <class S>
ToneVerdict ErasedTones<S>::remove(const Family& family, const Lines& lines, S* x, int count,
                                   bool trusted) const
{
    const int period = family.period;
    const bool longest = static_cast<int>(d_errors.size()) >= tone_window - max_order;
    const double absent = lines.odds_after(longest ? -eventually : -decisive);
    double least = absent;
    typename Lattice<S>::Integers best{};

    Harmonics weighted;
    double distance = 0;
    for (int h = 1; h < period; ++h) {
        weighted[h] = times(lines.found[h], family.weighting[h]);
        distance += period * square(weighted[h]);
    }
    if (distance >= family.lattice.packing()) {
        best = family.lattice.closest(synthesise<S>(weighted, period).data());
        if (std::any_of(best.begin(), best.end(), [](S n) { return n != S(0); }))
            least = std::min(least, lines.odds_without(family.trace(best.data()), 1, least));
    }
    for (std::size_t i = 0; i < family.faintest.size(); ++i)
        for (Complex unit : {Complex(1), Complex(-1), Complex(0, 1), Complex(0, -1)}) {
            if (rail_count<S> == 1 && unit.imag() != 0)
                break;
            if (const double odds = lines.odds_without(family.faintest[i], unit, least);
                odds < least) {
                least = odds;
                for (int k = 0; k + 1 < period; ++k)
                    best[k] = times(narrow<S>(unit), family.lattice.short_vectors()[i][k]);
            }
        }
    if (least >= absent)
        return ToneVerdict::absent;
    if (least >= lines.odds_after(trusted ? eventually : worthwhile))
        return ToneVerdict::undecided;
    for (int k = 0; k < count; ++k)
        x[k] -= best[k % period];
    return ToneVerdict::removed;
}

// One lattice suits a signal that is spread over its band, and one a carrier on a harmonic.
template <class S>
auto ErasedTones<S>::families(const Filter& filter, int order) const -> std::vector<Family>
{
    std::vector<Family> all;
    for (int period : periods) {
        Harmonics gains{}, open{};
        int inside = 0;
        for (int h = 1; h < period; ++h) {
            gains[h] = response(filter, order, frequency(h, period));
            const bool held = d_problem.band.distance(frequency(h, period)) < 1.0 / tone_window;
            open[h] = held ? std::max(d_problem.noise.rms() / d_problem.amplitude / 2, 1e-9) : 1;
            inside += held;
        }
        all.emplace_back(period, gains, gains);
        if (inside > 0)
            all.emplace_back(period, gains, open);
    }
    return all;
}

template <class S>
ToneVerdict ErasedTones<S>::remove(S* x, int count, const Model& model, bool trusted)
{
    const Filter filter = model.filter();
    const auto& all = d_memo.get(filter, [&] { return families(filter, model.order); });

    const int length = std::min(count - model.order, tone_window);
    d_errors.resize(length);
    const RepeatedRounding rounding(x, count, d_problem);
    bool removed = false;
    for (int round = 0; round < most_removals; ++round) {
        double power = 1e-14;
        model.errors(x + count - length, x + count, d_errors.data());
        for (int i = 0; i < length; ++i) {
            const S error = d_errors[i];
            const double t = (i + 0.5) / length, weight = 30 * square(t * (1 - t)) / length;
            d_errors[i] = weight * error;
            power += weight * square(error) / rail_count<S>;
        }
        const double sigma = std::sqrt(power);
        ToneVerdict result = ToneVerdict::absent;
        std::optional<Lines> lines;
        int period = 0;
        for (const Family& family : all) {
            if (family.period <= longest_divisor && family.period != rounding.period())
                continue;
            if (std::exchange(period, family.period) != family.period)
                lines.emplace(family, d_errors, count, d_problem, sigma, sigma / model.noise_gain,
                              rounding);
            const ToneVerdict found = remove(family, *lines, x, count, trusted);
            result = found == ToneVerdict::absent ? result : found;
            if (found == ToneVerdict::removed)
                break;
        }
        if (result != ToneVerdict::removed)
            return removed ? ToneVerdict::removed : result;
        removed = true;
    }
    return ToneVerdict::removed;
}

template class ErasedTones<double>;
template class ErasedTones<Complex>;

} // namespace gr::unlimited::kernel::tracker
