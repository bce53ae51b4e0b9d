// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/limits.h"

#include "kernel/numeric/digits.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

double noise_margin(const Design& design)
{
    return design.bands[0].margin(design.bands[0].expected);
}

/// The spacing that the finder needs, over that of the steepest declared signal's folds.
std::optional<double> crowding(const Design& design)
{
    const auto rate = design.fold_rate();
    return rate ? std::optional(*rate * design.finder.spacing()) : std::nullopt;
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
    return short_of(s.samp_rate * std::max(*crowding(design), widest), true);
}

std::optional<double> greatest_amplitude(const Design& design)
{
    if (!design.top || noise_margin(design) < 0 || excess_band(design) > 1)
        return std::nullopt;
    return short_of(design.chain.step / (2 * pi * *design.top * design.finder.spacing()), false);
}

Findings cautions(const Design& design, const unfolder_settings& s)
{
    if (noise_margin(design) < 0)
        return {{"folds_hidden",
                 {{"rms", about(design.declared.noise * design.chain.step)}},
                 {{"noise_rms", 0.0}}}};
    if (excess_band(design) > 1) {
        const double top = short_of(design.bands[0].whitener.top * s.samp_rate, false);
        return {{"band_filled", {{"top", top}}, {{"max_freq", top}}}};
    }
    if (crowding(design).value_or(0) > 1)
        return {{"crowded",
                 {{"apart", short_of(1 / *design.fold_rate(), false)},
                  {"needed", about(design.finder.spacing())}},
                 {{"samp_rate", *least_rate(design, s)},
                  {"max_amplitude", *greatest_amplitude(design)}}}};
    return {};
}

} // namespace

Figures figures(const Design& design, const unfolder_settings& settings)
{
    double margin = noise_margin(design);
    if (crowding(design))
        margin = std::min(margin, -20 * std::log10(*crowding(design)));
    if (excess_band(design) > 1)
        margin = std::min(margin, -20 * std::log10(excess_band(design)));
    return {"fit",  design.order,           design.settling_delay(),   design.settling_delay(),
            margin, margin < 0 ? 1.0 : 0.0, cautions(design, settings)};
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
