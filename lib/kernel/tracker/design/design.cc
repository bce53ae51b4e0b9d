// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

// Prediction errors, in fold steps, that the stand-in models are sized for: one that suits any
// signal, one that a single path can follow, and one that takes the search.
constexpr double easy = 0.05, firm = 0.09, hard = 0.135;

constexpr int longest_history = 1 << 22;

/// Below this frequency a window of 64 samples cannot tell a band from DC.
constexpr double far_from_dc = 0.02;

/// An erased tone within this factor of the band's edge takes the longest window to rule out.
constexpr double near_band = 1.25;

/// A bound may be a tenth short. Rounding to counts adds one, and an off-centre range a half.
constexpr double amplitude_slack = 1.1, count_slack = 1.5;

/// Real signals are rougher than any smooth spectrum, so starting shapes assume this much noise.
constexpr double least_roughness = 2e-3;

/// A stand-in with less extra noise than this factor is the declared model over again.
constexpr double distinct_noise = 1.3;

/// With a smaller margin, in dB, a tone at the band's edge may need a model of its own.
constexpr double tone_safe_margin = 3;

/// The starting shapes suit so wide a band and so many fold steps, where neither is declared.
constexpr double guessed_top = 0.1, guessed_amplitude = 50;

/// With no bound on the amplitude, a slope has usually settled in so many samples.
constexpr Index unbounded_slope_samples = 2048;

/// A learned spectrum may cover an erased tone, which then stands out only in a long window.
constexpr int learned_tone_window = 8 * tone_window;

// Paths that the search keeps for a rail: for outliers alone, and for recovery near the limit.
constexpr int narrow_beam = 16, wide_beam = 64;

/// The problem with as much noise as leaves a prediction error of `target`, if any does.
std::optional<Problem> noisiest(Problem p, double target)
{
    const int order = p.order.value_or(32);
    const auto fits = [&](double noise) {
        return Spectrum{p.band, p.amplitude / signal_crest, noise}.fit(1, order).rms(order) <=
               target;
    };
    double low = p.noise.rms(), high = target;
    if (!fits(low))
        return std::nullopt;
    while (high > 1.05 * low) {
        const double middle = std::sqrt(low * high);
        (fits(middle) ? low : high) = middle;
    }
    p.noise = {0, low};
    return p;
}

Problem quieter(Problem p, double factor)
{
    p.amplitude /= factor;
    return p;
}

/// The problem with the largest amplitude that leaves a prediction error of `target`, or a small
/// one.
Problem loudest(Problem p, double target)
{
    const int order = p.order.value_or(32);
    double low = 0.25, high = p.amplitude;
    while (high > 1.2 * low) {
        p.amplitude = std::sqrt(low * high);
        const double noise = p.noise_known ? p.noise.rms() : least_roughness;
        const Spectrum spectrum{p.band, p.amplitude / signal_crest, noise};
        (spectrum.fit(1, order).rms(order) <= target ? low : high) = p.amplitude;
    }
    p.amplitude = low;
    return p;
}

/// The problem that the models are designed for: as declared, with guesses for the rest.
Problem guessed(Problem p)
{
    if (!p.band_known && p.band.low < guessed_top / 2)
        p.band = {std::max(p.band.low, -guessed_top), guessed_top, p.band.iq};
    if (!p.amplitude_known)
        p.amplitude = std::min(loudest(p, easy).amplitude, guessed_amplitude);
    return p;
}

/// A predictor for the widest spectrum with the given `skirt`, about the band's centre, whose
/// prediction error stays `firm`.
Model skirted_model(const Problem& p, int skirt)
{
    const int order = p.order.value_or(16);
    const double centre = p.band.iq || p.band.low > 0 ? (p.band.low + p.band.high) / 2 : 0;
    const auto fit = [&](double cutoff, int reach) {
        const Band band{centre - cutoff, centre + cutoff, p.band.iq};
        const double noise = std::max(p.noise.rms(), least_roughness);
        return Spectrum{band, p.amplitude / signal_crest, noise, false, skirt}.fit(1, reach);
    };
    double low = 1e-4, high = 0.5;
    while (high > 1.1 * low) {
        const double middle = std::sqrt(low * high);
        (fit(middle, order).rms(order) <= firm ? low : high) = middle;
    }
    return {fit(low, std::min(order + 16, max_order)), order};
}

class BankBuilder
{
public:
    BankBuilder(const Problem& declared, std::vector<Model>& bank)
        : d_declared(declared), d_bank(bank)
    {
    }

    /// Adds the predictor for `assumed`. Its floor holds only the noise that was declared.
    void add(Problem assumed)
    {
        assumed.method = Method::predict;
        Model model = forecast(assumed).model;

        const double extra = square(assumed.noise.rms()) - square(d_declared.noise.rms());
        model.floor =
            std::sqrt(std::max(square(model.floor) - square(model.noise_gain) * extra, 0.0));
        d_bank.push_back(model);
    }

    void add_noisier(const Problem& p, double target)
    {
        if (const auto noisy = noisiest(p, target);
            noisy && noisy->noise.rms() > distinct_noise * p.noise.rms())
            add(*noisy);
    }

    /// For an amplitude that is overstated, or noise that is understated.
    void add_misjudged(const Forecast& expected)
    {
        const Problem& p = d_declared;
        if (p.noise_known && expected.margin < tone_safe_margin &&
            expected.method != Method::differences)
            d_bank.push_back(tone_proof_model(p, expected.order));
        add_noisier(p, firm);
        if (expected.slip_rate > hopeless_slip_rate / 10 && p.noise_known) {
            add(quieter(p, 3));
            add(quieter(p, 10));
        } else if (!p.noise_known) {
            add_noisier(p, hard);
            add_noisier(quieter(p, 10), firm);
        }
    }

    /// For the strongest signals that can be tracked in the band of `p`.
    void add_loudest(const Problem& p)
    {
        for (double target : {easy, firm, hard})
            add(loudest(p, target));
    }

    /// Rough shapes to start from, when the band is only a guess.
    void add_starters()
    {
        for (int skirt : {2, 4, 6, 10})
            d_bank.push_back(skirted_model(d_declared, skirt));
        // A signal that hardly folds may fill the whole band; its best predictor is its mean.
        const Spectrum white{d_declared.band, 0, firm};
        d_bank.emplace_back(white.fit(1, max_order), 16);
        d_bank.emplace_back(Autoregression{1, 0, firm * firm}, 1); // plain unwrapping
    }

private:
    const Problem& d_declared;
    std::vector<Model>& d_bank;
};

bool beyond_search(Problem p, const Forecast& expected)
{
    if (expected.slip_rate <= hopeless_slip_rate)
        return false;
    if (expected.method == Method::search && !p.order)
        return true;
    p.method = Method::search;
    p.order.reset();
    return forecast(p).slip_rate > hopeless_slip_rate;
}

Index samples_for_slope(const Problem& p)
{
    if (!p.amplitude_known)
        return unbounded_slope_samples;
    // A slope of one fold a sample stands out at once from a slower signal, or a band far from DC.
    const bool slow = sharp_bound(p, 1) < 1;
    const bool far = p.band.distance(0) > far_from_dc;
    if (p.policy.trusts_band && (slow || (far && p.method != Method::differences)))
        return 0;
    // The least-squares slope of a signal within ±A is at most 3A/J, and the wrong one is at
    // least a half. The paper's two-point κ takes twice as long.
    return static_cast<Index>(6 * p.amplitude) + 1;
}

} // namespace

Design::Design(const Problem& p)
    : problem(p), longest(flat_spectrum(guessed(p)).fit(1, max_order), max_order),
      strict(p.method == Method::differences || p.method == Method::predict),
      beam((strict ? narrow_beam : wide_beam) * (p.band.iq ? 2 : 1)),
      slope_samples(samples_for_slope(p)), span(2 * amplitude_slack * p.amplitude + count_slack),
      ambiguity(p.band)
{
    const Problem assumed = guessed(p);
    const Forecast expected = forecast(assumed);
    BankBuilder builder(assumed, bank);
    if (!p.noise_known && expected.method != Method::differences)
        builder.add_noisier(assumed, easy);
    if (bank.empty())
        bank.push_back(expected.model);
    method = expected.method;
    margin = p.complete() ? expected.margin : NAN;
    slip_rate = p.complete() ? expected.slip_rate : NAN;
    order = bank[0].binomial ? expected.order : bank[0].order;

    if (method == Method::differences && !strict) {
        Problem predicted = assumed;
        predicted.method = Method::predict;
        gauge = forecast(predicted).model;
    }

    // A real signal seldom fills its band at its full amplitude.
    if (p.policy.trusts_band && p.complete() && beyond_search(p, expected))
        problem.policy = strict ? hopeless_spectrum : learned_spectrum;
    if (p.method != Method::differences)
        builder.add_misjudged(expected);
    if (p.band_known && !p.amplitude_known)
        builder.add_loudest(p);
    if (problem.policy.learns)
        builder.add_starters();
}

int Design::history() const
{
    const int examined = problem.policy.learns ? learned_tone_window : tone_window;
    return static_cast<int>(
        std::clamp<Index>(slope_samples + 4 * max_order, examined, longest_history));
}

int Design::settling_delay() const
{
    // The mean of n independent samples of a signal that peaks at three sigmas is good to this
    // share of a fold. A longer wait than the limit would be of no use to a live stream.
    constexpr double level_error = 0.15, longest_wait = 2 * tone_window;
    const double independent = square(problem.amplitude / 3 / level_error);
    const double level =
        problem.from_rest ? 0 : std::min(independent / problem.band.width(), longest_wait);
    return std::max<int>(lock_delay(), std::ceil(level));
}

int Design::lock_delay() const
{
    const Band wider{problem.band.low * near_band, problem.band.high * near_band, problem.band.iq};
    const bool faint_tones =
        !problem.policy.trusts_band || Ambiguity(wider) || method == Method::search;
    return (faint_tones ? tone_window : shortest_settling) +
           2 * static_cast<int>(std::min<Index>(slope_samples, longest_history));
}

int window(const Model& model)
{
    if (model.binomial)
        return model.order + 32;
    // The less a few samples tell of the next, the more of them it takes.
    const int extra = model.fit.rms(1) < 0.25 ? 1 : model.fit.rms(3) < 0.5 ? 16 : 32;
    return std::min(model.order + extra, max_order + 1);
}

} // namespace gr::unlimited::kernel::tracker
