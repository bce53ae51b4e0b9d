// SPDX-License-Identifier: GPL-3.0-or-later
// The size of a window's residual, stretch by stretch. Lock rests on it.
#pragma once

#include "kernel/fit/band.h"

namespace gr::unlimited::kernel::fit
{

/// Stretches are `judged` samples long, and one begins at every multiple of `stride`.
class Verdict
{
public:
    static constexpr int stride = 4;

    explicit Verdict(int samples);

    /// Reads a residual, which is zero outside the span, and takes its typical power from the
    /// samples before `sound`.
    void measure(const Band& band, const double* residual, const Span& span, int sound);

    /// Reads the residual again, and keeps the typical power.
    void update(const double* residual, const Span& span);

    /// Of the stretch that begins at `start`.
    double power(int start) const;

    double measured() const { return d_measured; }
    /// The measured power, within the band's range.
    double typical() const { return d_typical; }
    /// The same, but no less than can tell of another event.
    double telling() const { return d_telling; }
    double limit() const { return d_limit; }

    /// The lower, the better the band suits the window. `excused` stretches may lose lock at no
    /// more than their residual's cost.
    double cost(int excused) const;

private:
    std::vector<double> d_energies, d_powers;
    double d_measured = 0, d_typical = 0, d_telling = 0, d_limit = 0, d_unlikelihood = 0;
    int d_unlocked = 0;
};

} // namespace gr::unlimited::kernel::fit
