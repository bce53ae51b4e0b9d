// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/monitors/erased_tones.h"

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// With their divisors, the periods short enough to come close to a tone of any amplitude in reach.
constexpr int periods[] = {24, 20, 18, 14};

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

template <class S>
typename ErasedTones<S>::Harmonics transform(const S* cycle, int period)
{
    typename ErasedTones<S>::Harmonics harmonics{};
    const auto& turns = roots_of_unity(period);
    for (int h = 1; h < period; ++h) {
        for (int k = 0, i = 0; k < period; ++k, i += h - (i + h < period ? 0 : period))
            harmonics[h] += times(std::conj(turns[i]), Complex(cycle[k]));
        harmonics[h] /= period;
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
    : period(period), gains(gains), weights(weights), lattice(circulant<S>(period, weights), 0)
{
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

template <class S>
ToneVerdict ErasedTones<S>::remove(const Family& family, S* x, int count, double sigma,
                                   double noise, bool trusted)
{
    const int period = family.period, length = static_cast<int>(d_errors.size());
    Cycle cycle{};
    for (int i = 0; i < length; ++i)
        cycle[(count - length + i) % period] += double(period) * d_errors[i];
    const Harmonics found = transform(cycle.data(), period);

    // Well outside the band there is only noise, which the filter may pass more weakly than most.
    std::array<double, longest_period> variances, loudest{};
    for (int h = 1; h < period; ++h) {
        const bool outside = length * d_problem.band.distance(frequency(h, period)) > taper_reach;
        const double rms = outside ? std::min(sigma, noise * std::abs(family.gains[h])) : sigma;
        variances[h] = rail_count<S> * taper_bandwidth * rms * rms / length + 1e-300;
        if (!outside)
            loudest[h] =
                square(family.gains[h] * (loudest_line * rail_count<S> * d_problem.amplitude));
    }

    // Nats gained by taking out `multiple` times an erased tone. The law is Student's, since a
    // carrier in the signal, or periodic rounding errors, can put a line of any size at a harmonic.
    const auto cost = [&](int h, Complex line) {
        constexpr double tail = 4;
        return tail * std::log1p(square(line) / (tail * variances[h]));
    };
    const auto gain = [&](const Harmonics& trace, Complex multiple) {
        double nats = 0;
        for (int h = 1; h < period; ++h) {
            // Once there is a carrier, any size within the bound is as likely as another.
            const bool carrier = cost(h, found[h]) > coincidence;
            const auto price = [&](Complex line) {
                return carrier && square(line) < loudest[h] ? std::min(cost(h, line), coincidence)
                                                            : cost(h, line);
            };
            nats += price(found[h]) - price(found[h] - times(multiple, trace[h]));
        }
        return nats * rail_count<S> / 2; // a real signal's harmonics come in pairs
    };

    Harmonics weighted;
    for (int h = 1; h < period; ++h)
        weighted[h] = found[h] * family.weights[h] * std::conj(family.gains[h]) /
                      (square(family.gains[h]) + 1e-300);
    auto best = family.lattice.closest(synthesise<S>(weighted, period).data());
    const bool none = std::all_of(best.begin(), best.end(), [](S n) { return n == S(0); });
    double most = none ? -INFINITY : gain(family.trace(best.data()), 1);
    for (std::size_t i = 0; i < family.faintest.size(); ++i)
        for (Complex unit : {Complex(1), Complex(-1), Complex(0, 1), Complex(0, -1)}) {
            if (rail_count<S> == 1 && unit.imag() != 0)
                break;
            if (const double nats = gain(family.faintest[i], unit); nats > most) {
                most = nats;
                for (int k = 0; k + 1 < period; ++k)
                    best[k] = times(narrow<S>(unit), family.lattice.short_vectors()[i][k]);
            }
        }
    if (most <= (trusted ? eventually : worthwhile))
        return most < (length < tone_window - max_order ? -decisive : -eventually)
                   ? ToneVerdict::absent
                   : ToneVerdict::undecided;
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
    const Filter filter = model.fit.filter(model.order);
    const auto& all = d_memo.get(filter, [&] { return families(filter, model.order); });

    const int length = std::min(count - model.order, tone_window);
    d_errors.resize(length);
    bool removed = false;
    for (int round = 0; round < most_removals; ++round) {
        double power = 1e-14;
        for (int i = 0; i < length; ++i) {
            const S* sample = x + count - length + i;
            const S error = *sample - model.predict(sample);
            const double t = (i + 0.5) / length, weight = 30 * square(t * (1 - t)) / length;
            d_errors[i] = weight * error;
            power += weight * square(error) / rail_count<S>;
        }
        const double sigma = std::sqrt(power);
        ToneVerdict result = ToneVerdict::absent;
        for (const Family& family : all) {
            const ToneVerdict found =
                remove(family, x, count, sigma, sigma / model.noise_gain, trusted);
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

} // namespace gr::unlimited::kernel::unfold
