// SPDX-License-Identifier: GPL-3.0-or-later
// Everything the fit works out from its settings before the first sample. Amplitudes are in fold
// steps, and frequencies in cycles a sample. The rails of I/Q are fitted apart.
#pragma once

#include "kernel/fit/band.h"
#include "kernel/fit/fold_finder.h"

namespace gr::unlimited::kernel::fit
{

/// Folds four samples apart have their first harmonic at 0.25, which must lie outside the band.
constexpr double widest_band = 0.2;

/// In fold steps. An error that cannot be seen in the residual costs lock if it may be larger.
constexpr double negligible = 0.05;

/// Samples that lose lock on either side of a fault.
constexpr int guard = 8;

/// Whether these completed settings need the fit, as no whole number of steps undoes their folds.
bool applies(const unfolder_settings& settings);

/// Places in a window of samples. Each window lies `hop` samples after the one before.
struct Layout {
    static constexpr int hop = 384;

    int first; ///< The first of the `hop` samples that it gives out. Those before are history.
    int open;  ///< Events before this were settled by earlier windows.
    int sound; ///< After this, folds beyond the window may disturb the residual.
    int end;
};

struct Design {
    /// The settings are completed. Throws std::invalid_argument, naming a parameter and its range.
    Design(const unfolder_settings& settings, bool iq);

    /// The stream gives out its samples in blocks of this many.
    static constexpr int block = 128;
    /// The samples of a run that its lock and its level are judged by.
    static constexpr int context = 1024;

    int least_delay() const { return layout.end - layout.first + block; }
    int settling_delay() const { return least_delay() + 2 * context; }

    /// `count` samples, for a chain whose finder has the narrowest peak.
    int scaled(int count) const { return static_cast<int>(count * finder.width()); }

    /// How many folds a sample the steepest declared signal causes; empty if that is unknown.
    std::optional<double> fold_rate() const;

    /// The widest band in which a signal can span several folds.
    const Band& strong_band() const;

    Chain chain;
    std::optional<double> top; ///< The declared band's edge.
    Declared declared;
    bool from_rest;
    bool random_sizes; ///< The output takes each fold's size from the fit.
    double size_rms;   ///< Of the folds' sizes about 1, from level errors and at random.
    int order;
    /// A fold that began before the stream may reach this far into it, too smoothly to be seen.
    int unseen;

    FoldFinder finder;
    Pulse difference; ///< A fold, unfiltered.
    std::vector<Pulse> modes;
    /// Widest first. Each window takes the one that suits it best.
    std::vector<Band> bands;
    Layout layout;
};

} // namespace gr::unlimited::kernel::fit
