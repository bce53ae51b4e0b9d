// SPDX-License-Identifier: GPL-3.0-or-later
// The mean of a growing span of one rail, and how well it stands for the signal's own.
#pragma once

#include "kernel/numeric/scalar.h"

#include <array>
#include <optional>

namespace gr::unlimited::kernel
{

/// A constant settles once the mean of so many samples is known to so small a part of a fold.
/// Until then a slower part of the signal may still show.
constexpr Index settling_samples = 1 << 15;
constexpr double settled_error = 0.1;

/// In fold steps. A signal within this range may be silence, or the top of a slow wave.
constexpr double quiet_range = 1;

/// An estimate of a signal's mean, in fold steps.
struct Level {
    double mean = 0;
    double error = INFINITY; ///< Standard error.

    /// The weighted mean of two estimates. If neither has any weight, `later`.
    Level with(Level later) const;
    Level less(Level other) const { return {mean - other.mean, std::hypot(error, other.error)}; }

    /// The whole folds that the mean lies from zero, if the evidence is firm, and else 0.
    double firm_folds() const;
};

/// It keeps the sums of up to 64 equal blocks, and joins them in pairs when they run out.
class GrowingMean
{
public:
    GrowingMean() = default;
    /// The first `expected` samples will fit without joining.
    explicit GrowingMean(Index expected) : d_length((expected - 1) / most_blocks + 1) {}

    /// The most samples that the next call of `add` may take.
    Index room() const { return d_length - d_size % d_length; }
    void add(double sum, Index samples);
    Index size() const { return d_size; }

    /// `swing` is the range of the samples. Of a span that is `ongoing`, both ends count less.
    Level level(double swing, bool ongoing) const;

private:
    static constexpr int most_blocks = 64;

    int blocks() const { return static_cast<int>(d_size / d_length); }
    std::optional<Level> over_whole_cycles(const double* means) const;

    std::array<double, most_blocks + 1> d_sums{};
    Index d_length = 1, d_size = 0;
};

} // namespace gr::unlimited::kernel
