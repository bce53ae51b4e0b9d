// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/converter.h"

#include "kernel/diagnosis/segments.h"
#include "kernel/diagnosis/shape.h"
#include "kernel/numeric/digits.h"

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

/// The share of values at each end of the range that may be corrupt, or the tail of the noise.
constexpr double tail = 0.01;

/// The unfolder bears a step that is 2.5% off, so guesses this far apart leave no holes.
constexpr double spacing = 0.045;

/// A step that is less certain than this share of it, by one standard error, is not found.
constexpr double most_uncertainty = 0.02;

/// A wrong guess locks on the stretches between folds at best.
constexpr double most_lost = 0.75;
/// Smeared folds look smaller than they are, so a step that loses many of them is too small.
constexpr double most_lost_if_smeared = 0.1;

/// Folds have to make the samples e to this power times likelier: five standard errors.
constexpr double least_gain = 12.5;

struct Estimate {
    double step, error; ///< One standard error.
    double noise_rms;
    double surprise; ///< The rms prediction error around the folds.
};

// Short segments blur the harmonics of a periodic input into a floor.
constexpr int longest_segment = 256, segments_a_run = 4;

/// What leaks from a spectrum has to stay below the noise of 12 bits.
constexpr double range_below_a_step = 1e4;

/// The logarithm of the power that the best predictor leaves, by Kolmogorov's formula.
double log_prediction_error(const std::vector<double>& power)
{
    double sum = 0;
    for (double value : power)
        sum += std::log(value + 1e-18);
    return sum / power.size();
}

/// The same for the samples as they are, in squared steps.
double log_prediction_error(const Stretch& input, double step)
{
    std::vector<bool> usable;
    for (Index k = 0; k < input.size(); ++k)
        usable.push_back(std::isfinite(square(input.at(k))));
    const Segments segments(usable, longest_segment, segments_a_run, range_below_a_step);
    auto power = segments.power(input);
    for (double& value : power)
        value /= square(step);
    return log_prediction_error(power);
}

/// The spectra of the unfolded samples, in steps, and of their fold counts.
struct Spectra {
    /// `at_folds` leaves out the segments that have none.
    Spectra(const Trial& trial, double step, bool at_folds);

    /// The unfolded samples' spectrum, if the step were larger by the share `change`.
    std::vector<double> changed(double change) const
    {
        std::vector<double> power;
        for (std::size_t i = 0; i < signal.size(); ++i)
            power.push_back(std::max(signal[i] + 2 * change * both[i] + square(change) * counts[i],
                                     1e-14 * signal[i] + 1e-18));
        return power;
    }

    std::vector<double> signal, both, counts;
    double values; ///< How many independent ones they rest on.
};

Spectra::Spectra(const Trial& trial, double step, bool at_folds)
{
    std::vector<bool> usable;
    double peak = 1;
    for (Index k = 0; k < trial.samples.size(); ++k) {
        usable.push_back(recovered(trial.marks[k]));
        peak = std::max(peak, usable[k] ? largest(trial.samples.at(k)) / step : 0);
    }
    const Segments segments(usable, longest_segment, segments_a_run, range_below_a_step * peak);
    std::vector<Index> starts;
    for (Index start : segments.starts()) {
        const auto first = trial.counts.values.begin() + start * trial.counts.rails;
        const auto next = first + trial.counts.rails;
        if (!at_folds || !std::equal(next, first + segments.length() * trial.counts.rails, first))
            starts.push_back(start);
    }
    const double share = starts.size() / (segments.starts().size() + 1e-9);
    values = share * segments.independent_samples() * trial.samples.rails;
    signal = both = counts = std::vector<double>(segments.bins());
    for (Index start : starts) {
        const auto x = segments.transform(trial.samples, start);
        const auto n = segments.transform(trial.counts, start);
        for (std::size_t i = 0; i < x.size(); ++i) {
            signal[i] += square(x[i] / step) / share;
            both[i] += std::real(x[i] / step * std::conj(n[i])) / share;
            counts[i] += square(n[i]) / share;
        }
    }
}

/// The step that makes the unfolded samples most predictable, by reweighted least squares. Empty
/// unless folds explain the input.
std::optional<Estimate> fit_step(const Stretch& input, const Trial& trial, double step)
{
    constexpr int rounds = 30;
    // A burst has more noise at its folds than the record has on average.
    const Spectra spectra(trial, step, true);
    double change = 0, evidence = 0;
    std::vector<double> power;
    for (int round = 0; round < rounds; ++round) {
        power = spectra.changed(change);
        double overlap = evidence = 0;
        for (std::size_t i = 0; i < power.size(); ++i) {
            overlap += spectra.both[i] / power[i];
            evidence += spectra.counts[i] / power[i];
        }
        if (!(evidence > 0))
            return std::nullopt;
        change = -overlap / evidence;
    }
    const double error = std::sqrt(power.size() / (evidence * spectra.values));
    const double with_folds = log_prediction_error(power);
    const double gain = (log_prediction_error(spectra.changed(-1)) - with_folds) / 2;
    // False folds can smooth short runs, but leave them rougher than the whole input is.
    const bool rougher = log_prediction_error(Spectra(trial, step, false).changed(change)) >
                         log_prediction_error(input, step) + std::log(2.0);
    if (gain * spectra.values < least_gain || rougher || error > most_uncertainty ||
        std::abs(change) > 2 * spacing)
        return std::nullopt;
    return Estimate{step * (1 + change), step * error, step * std::sqrt(quantile(power, 0.25)),
                    step * std::exp(with_folds / 2)};
}

/// Whether the samples are about as likely with `step` as with the fit's. Errors that point
/// outwards tip samples over the edge, so a step that is smaller by about their size gains at each
/// fold.
bool as_likely(Trial trial, double step, const Estimate& fit)
{
    constexpr double clear_nats = 10, nats_a_fold = 2, nats_a_share = 4, most_tipped = 4;
    if (step - fit.step > most_tipped * fit.surprise)
        return false;
    const auto& counts = trial.counts.values;
    double nats = 0;
    for (std::size_t i = trial.counts.rails; i < counts.size(); ++i)
        nats += nats_a_fold * (counts[i] != counts[i - trial.counts.rails]);
    nats = clear_nats + std::min(nats, nats_a_share * counts.size() * (step / fit.step - 1));
    for (double size : {fit.step, step}) {
        for (std::size_t i = 0; i < counts.size(); ++i)
            trial.samples.values[i] = trial.input.values[i] + size * counts[i];
        nats += size == fit.step ? trial.nats() : -trial.nats();
    }
    return nats > 0;
}

/// An ideal converter's range gives its step better than the fit does. Noise ahead of the fold and
/// quantization tip samples over the edge, which shortens the fitted step.
std::optional<Converter> settle(const Estimate& fit, const Shape& shape, const Trial& trial)
{
    const double tipped = 24 * square(fit.noise_rms) / fit.step, level = shape.level();
    const auto agrees = [&](double step, double bias) {
        // The rounding errors of a periodic signal do not average out.
        return step > fit.step - 4 * fit.error - level / 4 &&
               step < fit.step + 4 * fit.error + bias;
    };
    // Where noise alone wraps a signal, the ends of the range are dense, and the fit is short by up
    // to 2.8 sigmas. The range of two noisy levels is wider than their distance by 7.
    if (const double filled = shape.span() - shape.widest_gap();
        shape.hovers() && filled < 20 * fit.noise_rms) {
        const double step = shape.span() + level, unseen = std::max(shape.unseen(), 1e-6 * step);
        if (!agrees(step, 3.5 * fit.noise_rms + level))
            return std::nullopt;
        return Converter{simplest(step / 2 + unseen / 4, unseen), 0, {}};
    }
    if (level > 0) {
        // A signal that creeps through the levels seems to fold by one level less.
        const int bits = std::lround(std::log2(fit.step / level));
        const double step = std::ldexp(level, bits);
        if (bits >= 2 && bits <= 24 && shape.span() < step + level / 2 &&
            (agrees(step, tipped + level) ||
             (step < shape.span() + 4 * (shape.unseen() + level) && as_likely(trial, step, fit))))
            return Converter{simplest(step / 2, 1e-6 * step), 0, bits};
    }
    // A range that is centred within what it leaves unseen is taken for centred.
    const double unseen = shape.unseen() + level / 2, aside = std::abs(shape.high() + shape.low());
    const double range = shape.span() + unseen / 2 + (aside < unseen ? aside : unseen / 2);
    if ((unseen < 2 * fit.error + tipped && agrees(range, tipped + unseen)) ||
        (shape.span() > fit.step && as_likely(trial, range, fit)))
        return Converter{simplest(range / 2, unseen / 2), 0, {}};
    return Converter{simplest(fit.step / 2, fit.error), 0, {}};
}

/// The middle of the rail's range, or 0 if that is as likely. Empty if the rail does not fold.
std::optional<double> rail_centre(const Stretch& input, const Trial& trial, int rail, double step,
                                  double noise_rms)
{
    const auto y = input.rail(rail), n = trial.counts.rail(rail), x = trial.samples.rail(rail);
    std::vector<double> beside;
    double sum = 0, count = 0;
    for (std::size_t k = 1; k < y.size(); ++k) {
        if (trial.marks[k - 1] || trial.marks[k])
            continue;
        if (n[k] != n[k - 1])
            beside.insert(beside.end(), {y[k - 1], y[k]});
        sum += x[k];
        ++count;
    }
    if (beside.empty())
        return std::nullopt;

    // The ends of an ideal converter's range are exact. Those of a real one are blurred, and many
    // of its corrupt values lie beside folds.
    constexpr double exact = 0.02, blurred = 0.05;
    const Shape all = Shape(y).without_strays(), edges(beside);
    const double level = all.level(), misfit = std::abs(all.span() + level - step);
    const bool sharp = misfit < exact * step + level;
    if (std::max(-all.low(), all.high()) <= step / 2)
        return 0.0;
    const double centre =
        sharp ? (all.low() + all.high()) / 2 : (edges.low(blurred) + edges.high(blurred)) / 2;
    const double doubt =
        sharp ? misfit / 2 + 1e-6 * step : noise_rms + step / 2 / std::sqrt(beside.size());

    // A range from 0 to one step holds either codes with an offset, or remainders of the signal
    // itself. In the second case its mean is zero as it stands. Codes need firmer evidence of that.
    const auto is_zero = [&](double value, double tolerance) {
        return std::abs(std::remainder(value, step)) < tolerance * step;
    };
    const double near = level > 0 ? 0.1 : 0.25;
    if (std::abs(centre) < step && is_zero(sum / count, near) && !is_zero(centre, 0.4))
        return 0.0;
    return std::abs(centre) <= doubt + level ? 0 : simplest(centre, doubt / (sharp ? 1 : 4));
}

std::vector<double> guesses(const Shape& shape, bool thorough)
{
    const double whole = shape.span() + shape.level();
    const double trimmed = (shape.span(tail) + shape.level()) / (1 - 2 * tail);
    std::vector<double> steps{whole};
    const auto add = [&](double step) {
        const auto near = [&](double other) { return std::abs(step / other - 1) < spacing / 3; };
        if (std::none_of(steps.begin(), steps.end(), near))
            steps.push_back(step);
    };
    add(trimmed);
    // Hysteresis and noise widen the range, and a periodic signal may miss its ends.
    if (thorough)
        for (int rung : {-1, 1, -2, -3, 2, -4, -5, -6})
            add((shape.thins_out() && trimmed < whole / 2 ? whole : trimmed) *
                std::pow(1 + spacing, rung));
    return steps;
}

std::optional<Converter> search(unfolder_settings settings, const Stretch& input,
                                const Shape& shape, bool thorough)
{
    if (!(shape.span() > 0))
        return std::nullopt;
    for (double step : guesses(shape, thorough)) {
        settings.threshold = step / 2;
        const Trial trial(settings, input);
        const auto fit = trial.lost > (shape.smeared(step) ? most_lost_if_smeared : most_lost)
                             ? std::nullopt
                             : fit_step(input, trial, step);
        const auto settled = fit ? settle(*fit, shape, trial) : std::nullopt;
        if (!settled)
            continue;
        Converter found = *settled;
        const auto i = rail_centre(input, trial, 0, 2 * found.threshold, fit->noise_rms);
        const auto q =
            input.iq() ? rail_centre(input, trial, 1, 2 * found.threshold, fit->noise_rms) : 0.0;
        found.centre = {i.value_or(q.value_or(0)), q.value_or(i.value_or(0))};
        return found;
    }
    return std::nullopt;
}

} // namespace

std::optional<Converter> find_converter(const unfolder_settings& settings, const Stretch& input,
                                        bool thorough)
{
    const Shape shape = widest_rail(input);
    auto found = search(settings, input, shape, thorough);
    // A signal that folds at one end only, and seldom, leaves values that look corrupt.
    for (int rail = 0; rail < input.rails && !found; ++rail)
        if (const Shape all(input.rail(rail)); all.span() > shape.span() && all.jumps_end_to_end())
            found = search(settings, input, all, false);
    return found;
}

} // namespace gr::unlimited::kernel::diagnosis
