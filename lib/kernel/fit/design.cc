// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/design.h"

#include "kernel/numeric/scalar.h"
#include "kernel/require.h"
#include "kernel/tracker/design/problem.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// A narrower band than this changes the filter no further.
constexpr double narrowest_band = 0.004;

/// The filters are designed for this noise if none is declared: about that of 7 bits.
constexpr double assumed_noise = 0.002;

/// In fold steps. With more, sizes near 0 and 2 become common, and folds cannot be counted.
constexpr double largest_size_rms = 0.3;

constexpr int default_order = 32;

/// Checks the settings that the tracker has too, with stand-ins for those that are left out.
tracker::Problem shared_settings(unfolder_settings s, bool iq)
{
    if (!s.known_max_freq())
        s.max_freq = s.samp_rate / 2;
    if (!s.known_max_amplitude())
        s.max_amplitude = s.threshold;
    if (s.delay == unfolder_settings::auto_delay)
        s.delay = 0;
    if (s.method != "auto")
        throw std::invalid_argument("method must be 'auto' with step_rms, or with a calibration "
                                    "that has a fold's shape or AC coupling, not '" +
                                    s.method + "'");
    if (s.order)
        within("order", *s.order, 8, tracker::max_order);
    return tracker::Problem(s, iq);
}

int rounded_up(double samples) { return judged * static_cast<int>(std::ceil(samples / judged)); }

Layout lay_out(const FoldShape& shape, const FoldFinder& finder, int order)
{
    Layout layout;
    layout.first =
        rounded_up(2 * judged + std::max(order, finder.reach()) + shape.lead() + shape.tail());
    layout.open = layout.first + static_cast<int>(shape.lead()) + 5;
    // A fault moves the events within the filter's memory of it, and they move the next.
    layout.sound = rounded_up(layout.open + Layout::hop + shape.tail() + 2 * order);
    layout.end = rounded_up(layout.sound + shape.lead() + judged * finder.width());
    return layout;
}

} // namespace

bool applies(const unfolder_settings& s)
{
    return s.step_rms != 0 ||
           (s.calibration && (!s.calibration->response.empty() || s.calibration->pole != 1));
}

Design::Design(const unfolder_settings& s, bool iq) : chain(s, iq)
{
    const tracker::Problem problem = shared_settings(s, iq);
    if (s.known_max_freq())
        top = problem.band.top();
    declared = {s.known_max_amplitude() ? problem.amplitude : HUGE_VAL,
                problem.noise_known ? problem.noise.rms() : assumed_noise, problem.noise_known,
                chain.shape.modes() ? free_exactness : exactness};
    from_rest = problem.from_rest;
    random_sizes = within("step_rms", s.step_rms, 0, largest_size_rms * chain.step) > 0;
    size_rms = std::hypot(s.step_rms / chain.step, chain.level_spread());

    finder = FoldFinder(chain.shape, declared.noise, size_rms);
    difference = Pulse(chain.shape, {1});
    modes = mode_pulses(chain.shape, {1});
    order = s.order.value_or(std::min(scaled(default_order), tracker::max_order));
    unseen = static_cast<int>(chain.shape.duration(negligible));
    layout = lay_out(chain.shape, finder, order);

    // A band is of no use if its own noise would hide a fold. The last is kept in any case.
    for (double edge = std::min(top.value_or(widest_band), widest_band);;) {
        Band band(chain.shape, edge, declared, order);
        const bool usable = band.margin(band.expected) >= 0, last = edge < 2 * narrowest_band;
        if (usable || (last && bands.empty()))
            bands.push_back(std::move(band));
        if (last)
            break;
        edge *= usable ? 0.5 : 0.8;
    }
}

const Band& Design::strong_band() const
{
    // A tone of this frequency and one fold step in amplitude has folds a spacing apart.
    const double highest = 1 / (2 * pi * finder.spacing());
    const auto wider = [&](const Band& band) { return band.whitener.top > std::sqrt(2) * highest; };
    return *std::find_if_not(bands.begin(), bands.end() - 1, wider);
}

std::optional<double> Design::fold_rate() const
{
    if (!top || std::isinf(declared.amplitude))
        return std::nullopt;
    return 2 * pi * *top * declared.amplitude;
}

} // namespace gr::unlimited::kernel::fit
