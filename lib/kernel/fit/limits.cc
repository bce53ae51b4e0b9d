// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/limits.h"

#include "kernel/diagnosis/digits.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// Three significant digits, rounded away from the limit.
double rounded(double value, bool up)
{
    return diagnosis::rounded(value * (up ? 1.005 : 0.995), 3);
}

double noise_margin(const Design& design)
{
    return design.bands[0].margin(design.bands[0].expected);
}

/// The spacing that the detector needs, over that of the steepest declared signal's folds.
std::optional<double> crowding(const Design& design)
{
    const auto rate = design.fold_rate();
    return rate ? std::optional(*rate * design.detector.spacing()) : std::nullopt;
}

/// The declared band over the widest that the fit can use.
double excess_band(const Design& design)
{
    return design.top.value_or(0) / design.bands[0].whitener.top;
}

std::optional<double> least_rate(const Design& design, const unfolder_settings& s)
{
    if (!crowding(design) || noise_margin(design) < 0)
        return std::nullopt;
    const double widest = excess_band(design) > 1 ? excess_band(design) : *design.top / widest_band;
    return rounded(s.samp_rate * std::max(*crowding(design), widest), true);
}

std::optional<double> greatest_amplitude(const Design& design)
{
    if (!design.top || noise_margin(design) < 0 || excess_band(design) > 1)
        return std::nullopt;
    return rounded(design.chain.step / (2 * pi * *design.top * design.detector.spacing()), false);
}

std::string advice(const Design& design, const unfolder_settings& s)
{
    if (noise_margin(design) < 0)
        return "Lock cannot be expected: through this chain, noise of " +
               shown(rounded(design.declared.noise * design.chain.step, true)) +
               " rms hides the folds. What would work: less noise, or a faster chain.";
    if (excess_band(design) > 1)
        return "Lock can be expected only while the signal stays below " +
               shown(rounded(design.bands[0].whitener.top * s.samp_rate, false)) +
               " Hz, because folds are told from it by what lies above. What would work: a lower "
               "max_freq, or a higher samp_rate.";
    if (crowding(design).value_or(0) > 1)
        return "Lock cannot be expected where the signal is steepest: a tone of max_amplitude at "
               "max_freq folds every " +
               shown(rounded(1 / *design.fold_rate(), false)) + " samples, and this chain needs " +
               diagnosis::about(design.detector.spacing()) +
               " between folds. What would work: samp_rate of " + shown(*least_rate(design, s)) +
               " or more; or max_amplitude of " + shown(*greatest_amplitude(design)) + " or less.";
    return "";
}

} // namespace

Figures figures(const Design& design, const unfolder_settings& settings)
{
    double margin = noise_margin(design);
    if (crowding(design))
        margin = std::min(margin, -20 * std::log10(*crowding(design)));
    if (excess_band(design) > 1)
        margin = std::min(margin, -20 * std::log10(excess_band(design)));
    return {"fit",  design.order,           design.settling_delay(),
            margin, margin < 0 ? 1.0 : 0.0, advice(design, settings)};
}

std::optional<double> min_samp_rate(const unfolder_settings& settings, bool iq)
{
    return least_rate(Design(settings, iq), settings);
}

std::optional<int> min_bits(unfolder_settings settings, bool iq)
{
    for (settings.bits = 2; *settings.bits <= 24; ++*settings.bits)
        if (figures(Design(settings, iq), settings).margin >= 0)
            return settings.bits;
    return std::nullopt;
}

std::optional<double> largest_amplitude(const unfolder_settings& settings, bool iq)
{
    return greatest_amplitude(Design(settings, iq));
}

} // namespace gr::unlimited::kernel::fit
