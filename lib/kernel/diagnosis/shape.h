// SPDX-License-Identifier: GPL-3.0-or-later
// What one rail's samples show by themselves, before any unfolding.
#pragma once

#include "kernel/diagnosis/stretch.h"

namespace gr::unlimited::kernel::diagnosis
{

/// The value that `share` of the values lie below.
double quantile(std::vector<double> values, double share);

/// Values that are not finite are left out.
class Shape
{
public:
    explicit Shape(const std::vector<double>& rail);

    bool empty() const { return d_sorted.empty(); }
    /// The ends of the range, without the share `tail` of the values at each.
    double low(double tail = 0) const;
    double high(double tail = 0) const;
    double span(double tail = 0) const { return high(tail) - low(tail); }

    const std::vector<double>& differences() const { return d_differences; }

    /// Without the few values that lie far beyond the others.
    Shape without_strays() const;

    /// How much wider the range may be than it shows: as much as lies between its outermost values.
    double unseen() const;

    /// The widest interval inside the range that holds no value.
    double widest_gap() const;

    /// The distance between the quantizer's levels, or 0 if the values are on no grid.
    double level() const;

    /// The share of samples on flat tops, if far more of them are at the ends than near the ends.
    double flat_tops() const;

    /// Whether those tops are exactly flat.
    bool saturates() const;

    /// Whether the values keep to the two ends of the range.
    bool hovers() const { return widest_gap() > span() / 2; }

    /// Whether the values thin out towards the ends, as those of a signal that never folded do.
    bool thins_out() const;

    /// The share of steps between neighbours that cross more than `share` of the range.
    double jumps(double share = 0.5) const;

    /// Whether the samples that cross half of the range at once tend to cross nearly all of it.
    bool jumps_end_to_end() const;

    /// Whether more differences than chance would give are whole multiples of `step`.
    bool folds_by(double step) const;

    /// Whether many of the folds of about `step` take more than one sample.
    bool smeared(double step) const;

private:
    double share_within(double from, double to) const;

    std::vector<double> d_values, d_sorted, d_differences;
};

/// Without its corrupt values, unless it is wanted `whole`.
Shape widest_rail(const Stretch& input, bool whole = false);

/// Fold steps that the range suggests, each with its shape, the likeliest first. With `thorough`,
/// also those that differ from the range, as the step of a converter with hysteresis does.
std::vector<std::pair<Shape, double>> guess_steps(const Stretch& input, bool thorough);

} // namespace gr::unlimited::kernel::diagnosis
