// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/forecast.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Taps that whiten the differences, for the lock monitor.
constexpr int whitening_taps = 8;

constexpr int longest_shortcut = 8;

/// `auto` takes differences only if the amplitude and the noise could both be this much larger.
constexpr double differences_reserve = 3;

// The search loses the path as often as a Gaussian error passes this many fold steps, which is
// fitted to simulation and checked by bench/slips.py.
constexpr double search_reach = 0.72;

/// The CUSUM begins to drift upwards at rms errors 1.45 times the single path's limit. A steady
/// tone's errors have no tail, so they may come close to that.
constexpr double tolerated = 1.35;

double decibels(double ratio) { return 20 * std::log10(ratio); }

Band lowpass(const Band& band) { return {-band.top(), band.top(), true}; }

double binomial_noise_gain(int order)
{
    return std::exp(std::lgamma(2 * order + 1) / 2 - std::lgamma(order + 1));
}

double slope_gain(const Problem& p, int order)
{
    return std::pow(2 * std::sin(pi * p.band.top()), order);
}

double slip_rate(const Problem& p, const Filter& filter, int order)
{
    const double leak = Leakage(filter, order, p.band).flat * p.amplitude / signal_crest;
    const double rail = slip_chance(filter, order, leak, p.noise);
    return p.band.iq ? rail * (2 - rail) : rail;
}

/// The rms error of the worst tone in the band, with the noise.
double tone_floor(const Problem& p, const Model& model)
{
    const Leakage leak(model.filter(), model.order, p.band);
    return std::hypot(leak.noise * p.noise.rms(), leak.tone * p.amplitude / std::sqrt(2.0));
}

double flat_error(const Problem& p, const Model& model)
{
    const Leakage leak(model.filter(), model.order, p.band);
    return std::hypot(leak.noise * p.noise.rms(), leak.flat * p.amplitude / signal_crest);
}

double peak_error(const Problem& p, const Model& model)
{
    const Leakage leak(model.filter(), model.order, p.band);
    return leak.tone * p.amplitude + crest * leak.noise * p.noise.rms();
}

template <class Cost>
int cheapest_order(Cost cost)
{
    int best = 1;
    double least = cost(best);
    for (int order = 2; order <= max_difference_order; ++order)
        if (const double price = cost(order); price < least) {
            least = price;
            best = order;
        }
    return best;
}

int difference_order(const Problem& p)
{
    const int safest = cheapest_order([&](int order) { return sharp_bound(p, order); });
    if (sharp_bound(p, safest) >= 1)
        return cheapest_order(
            [&](int order) { return slip_rate(p, binomial_filter(order), order); });
    if (p.noise_known)
        return safest;
    // With the noise unknown, the best margin is the one that leaves room for most of it.
    return cheapest_order([&](int order) { return std::ldexp(sharp_bound(p, order) - 1, -order); });
}

Forecast by_differences(const Problem& p)
{
    const int order = p.order ? *p.order : difference_order(p);
    const double bound = sharp_bound(p, order);
    const double spare = std::ldexp(std::max(1 - bound, 0.0) / 4, -order);
    const Spectrum spectrum{lowpass(p.band), p.amplitude / signal_crest,
                            p.noise.rms() + (p.noise_known ? 0 : spare), true};
    Model model(spectrum.fit(order, max_order), order + whitening_taps);
    model.binomial = true;
    model.floor = tone_floor(p, model);
    const double slips =
        bound < 1 && !p.noise_known ? 0 : slip_rate(p, binomial_filter(order), order);
    return {Method::differences, order, -decibels(bound), slips, model};
}

int shortcut(const Problem& p, const Model& model)
{
    // The check runs on real taps, in the samples' own precision.
    if (!p.band.symmetric() || 1e-5 * (p.amplitude + 1) * model.noise_gain > model.floor)
        return 0;
    for (int order = 1; order <= std::min(model.order, longest_shortcut); ++order) {
        const Leakage leak(binomial_filter(order), order, p.band);
        if (leak.tone * p.amplitude + 4 * leak.noise * p.noise.rms() < 0.5)
            return order;
    }
    return 0;
}

/// The shortest predictor that is either comfortable or nearly as good as the longest.
int predictor_order(const Autoregression& fit, int longest)
{
    for (int order : {16, 24, 32, 48})
        if (fit.rms(order) <= std::max(0.04, 1.03 * fit.rms(longest)))
            return order;
    return longest;
}

Forecast by_prediction(const Problem& p, Method method)
{
    const auto fit = flat_spectrum(p).fit(1, max_order);
    const int order =
        p.order ? *p.order : predictor_order(fit, method == Method::search ? max_order : 48);
    Model model(fit, order);
    model.floor = model.expected;
    const Model proof = tone_proof_model(p, order);
    if (peak_error(p, proof) <= 0.5)
        model = proof;

    model.shortcut = shortcut(p, model);

    const Filter filter = model.filter();
    const double sigma = model.floor;
    const double alone = slip_rate(p, filter, order), margin = decibels(0.5 / (crest * sigma));
    // A tone of full amplitude has eight times the power of noise with that peak. The tracker can
    // change to the levelled model for it, but must then be able to follow that model's errors.
    const double tone_reserve = decibels(tolerated * proof.max_sigma() / tone_floor(p, proof));
    const double tone_margin = tone_reserve < 0 ? tone_reserve : INFINITY;

    if (method == Method::predict)
        return {method, order, std::min(margin, tone_margin), alone, model};
    // Where errors are not amplified, a wrong count leaves no trace for the search to find.
    const double half_distance = std::min(model.half_distance, search_reach);
    const double deviate = half_distance / sigma;
    const double searched = (p.band.iq ? 2 : 1) * std::erfc(deviate / std::sqrt(2.0));
    return {method, order, std::min(decibels(deviate / crest), tone_margin),
            std::min(searched, alone), model};
}

} // namespace

Spectrum flat_spectrum(const Problem& p)
{
    return {p.band, p.amplitude / signal_crest, p.noise.rms()};
}

double sharp_bound(const Problem& p, int order)
{
    return 2 * (p.amplitude * slope_gain(p, order) + std::ldexp(p.noise.uniform, order) +
                crest * binomial_noise_gain(order) * p.noise.gaussian);
}

Model tone_proof_model(const Problem& p, int order)
{
    const auto weighted = [&](double weight) {
        return Spectrum{p.band, weight * p.amplitude, p.noise.rms(), true};
    };
    double best = 0, least = INFINITY;
    for (double weight : {0.125, 0.25, 0.5, 1.0, 2.0})
        if (const double peak = peak_error(p, Model(weighted(weight).fit(1, order), order));
            peak < least) {
            least = peak;
            best = weight;
        }
    Model model(weighted(best).fit(1, max_order), order);
    model.floor = flat_error(p, model);
    return model;
}

Forecast forecast(const Problem& p)
{
    if (p.method == Method::differences)
        return by_differences(p);
    if (p.method != Method::automatic)
        return by_prediction(p, p.method);

    if (!p.policy.learns && p.order.value_or(1) <= max_difference_order) {
        // Beyond order 4 the sums cost as much as a predictor. Unknown noise doubles with each
        // order.
        const Forecast plain = by_differences(p);
        const bool cheap = p.order || plain.order <= (p.noise_known ? 4 : 2);
        if (cheap && plain.margin >= decibels(differences_reserve))
            return plain;
    }
    const Forecast single = by_prediction(p, Method::predict);
    return single.margin >= 0 ? single : by_prediction(p, Method::search);
}

} // namespace gr::unlimited::kernel::tracker
