// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/fold_finder.h"

#include "kernel/fit/algebra.h"
#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::fit
{
namespace
{

/// The standard deviation in samples of the narrowest peak, a Gaussian whose spectrum has fallen
/// to a sixth at half the rate.
constexpr double narrowest = 0.6;
constexpr double widest = 16; ///< In units of `narrowest`.

/// The peak is widened until the equaliser's rms error is this share of its height.
constexpr double roughness = 0.05;

/// The equaliser is designed for a fold in this many samples, and for at least this noise, which
/// stands for the calibration's own error.
constexpr double design_spacing = 8, least_noise = 1e-3;

/// In widths: the equaliser's reach, and that of the mean which stands for the signal's slope.
constexpr double equaliser_reach = 8, slope_reach = 12;

/// In widths; `bench/front_ends.py` measures it.
constexpr double resolved_spacing = 4, resolved_instant_spacing = 3;

struct Equaliser {
    std::vector<double> taps;
    double error; ///< Rms, as a share of the peak.
};

/// The least-squares filter whose output at sample k is a Gaussian of `k + phase - time`.
Equaliser equalise(const FoldShape& shape, double noise, double width, double phase)
{
    constexpr int times = 8;
    const int reach = static_cast<int>(equaliser_reach * width), size = 2 * reach + 1;
    const double deviation = narrowest * width, height = 1 / (deviation * std::sqrt(2 * pi));
    const auto peak = [&](double t) { return height * std::exp(-square(t / deviation) / 2); };

    const Pulse difference(shape, {1});
    const int n = difference.length();
    std::vector<double> values(n + size), correlation(size), wanted(size);
    double energy = 0;
    for (int i = 0; i < times; ++i) {
        const double time = (i + 0.5) / times;
        difference.at(time, values.data());
        for (int lag = 0; lag < size; ++lag) {
            correlation[lag] += dot(&values[0], &values[lag], n) / times;
            energy += square(peak(lag - reach + phase - time)) / times;
            for (int j = 0; j < n; ++j)
                wanted[lag] += values[j] *
                               peak(difference.start(time) + j + lag - reach + phase - time) /
                               times;
        }
    }
    const double power = design_spacing * width * square(std::max(noise, least_noise));
    correlation[0] += 2 * power;
    correlation[1] -= power;

    BandMatrix matrix(size, size);
    for (int i = 0; i < size; ++i) {
        double* row = matrix.begin_row(i, 0);
        for (int j = 0; j <= i; ++j)
            row[j] = correlation[i - j];
    }
    matrix.factor();
    std::vector<double> taps = wanted;
    matrix.solve(taps.data());
    const double left = std::max(energy - dot(taps.data(), wanted.data(), size), 0.0);
    return {taps, std::sqrt(left / (design_spacing * width)) / height};
}

/// The filter, followed by the removal of a Hann-weighted mean over `reach` samples either way.
std::vector<double> without_slope(const std::vector<double>& taps, int reach)
{
    std::vector<double> result(taps.size() + 2 * reach);
    for (int lag = -reach; lag <= reach; ++lag)
        add_scaled(&result[reach + lag], taps.data(),
                   (lag == 0) - (1 + std::cos(pi * lag / reach)) / (2 * reach), taps.size());
    return result;
}

} // namespace

class FoldFinder::Peaks
{
public:
    Peaks(const FoldFinder& finder, double* scratch, int samples)
        : d_finder(finder), d_stride(samples + 2 * finder.margin()), d_pulse(scratch),
          d_values(scratch + finder.length() + finder.margin())
    {
        std::fill_n(scratch, finder.scratch(samples), 0.0);
    }

    double* phase(int which) { return d_values + which * d_stride; }

    /// `place` counts the phases of all samples.
    double operator[](int place) const
    {
        return d_finder.d_phases == 1 ? d_values[place]
                                      : d_values[(place & 1) * d_stride + (place >> 1)];
    }

    bool is_peak(int place) const
    {
        const double value = (*this)[place];
        return value * (value - (*this)[place - 1]) >= 0 &&
               value * (value - (*this)[place + 1]) >= 0;
    }

    /// The time of the vertex of a parabola through the peak.
    double vertex(int place) const
    {
        if (d_finder.d_phases == 1)
            return place;
        const double before = (*this)[place - 1], after = (*this)[place + 1];
        const double bend = 2 * (*this)[place] - before - after;
        return (place + (bend == 0 ? 0 : (after - before) / (2 * bend))) / 2;
    }

    void add(double time, double size)
    {
        for (int which = 0; which < d_finder.d_phases; ++which) {
            const Pulse& pulse = d_finder.d_pulses[which];
            pulse.at(time, d_pulse);
            add_scaled(phase(which) + pulse.start(time), d_pulse, size, pulse.length());
        }
    }

private:
    const FoldFinder& d_finder;
    int d_stride;
    double *d_pulse, *d_values;
};

FoldFinder::FoldFinder(const FoldShape& shape, double noise, double size_rms)
    : d_phases(shape.instant() ? 1 : 2), d_size_rms(size_rms)
{
    while (!shape.instant() && d_width < widest &&
           equalise(shape, noise, d_width, 0).error > roughness)
        d_width *= 1.1;
    for (int which = 0; which < d_phases; ++which) {
        d_taps[which] =
            without_slope(shape.instant() ? std::vector<double>{1}
                                          : equalise(shape, noise, d_width, which / 2.0).taps,
                          static_cast<int>(slope_reach * d_width));
        d_reach = static_cast<int>(d_taps[which].size() / 2);
        d_pulses[which] = Pulse(shape, d_taps[which], d_reach);
    }
    measure_peaks();
}

// A shape that is short for the rate moves its peak unevenly, so the peak's place is mapped back.
void FoldFinder::measure_peaks()
{
    const int middle = 2 * d_reach, count = d_phases == 1 ? 1 : 4 * time_bins;
    std::vector<double> scratch(this->scratch(2 * middle));
    std::array<double, time_bins> nearest;
    nearest.fill(HUGE_VAL);
    d_height = 0;
    for (int i = 0; i < count; ++i) {
        const double time = middle + static_cast<double>(i) / count;
        Peaks peaks(*this, scratch.data(), 2 * middle);
        peaks.add(time, 1);
        int top = d_phases * d_reach;
        for (int place = top; place < 3 * d_phases * d_reach; ++place)
            top = peaks[place] > peaks[top] ? place : top;
        d_height += peaks[top] / count;
        const double vertex = peaks.vertex(top);
        for (int bin = 0; bin < time_bins; ++bin) {
            const double off = std::abs(std::remainder(vertex - (bin + 0.5) / time_bins, 1.0));
            if (off < nearest[bin]) {
                nearest[bin] = off;
                d_lag[bin] = time - vertex;
            }
        }
    }
}

double FoldFinder::spacing() const
{
    return d_phases == 1 ? resolved_instant_spacing : resolved_spacing * d_width;
}

// Where folds crowd, their peaks are lower and the troughs between them deeper. Taking the highest
// first works inwards from both ends of the crowd, and each fold that goes raises its neighbour.
void FoldFinder::find(const double* differences, const Span& span, double* scratch,
                      Events& events) const
{
    Peaks peaks(*this, scratch, span.end);
    for (int which = 0; which < d_phases; ++which)
        convolve(d_taps[which], differences + span.begin + d_reach, peaks.phase(which) + span.begin,
                 span.end - span.begin);

    const int first = d_phases * std::max(span.begin, static_cast<int>(std::ceil(span.earliest)));
    const int end = d_phases * span.end, back = d_phases * static_cast<int>(slope_reach * d_width);
    const double lowest = std::max(0.5 - d_size_rms, 0.3), leeway = std::min(2 * d_size_rms, 0.6);
    for (double share : {0.85, 0.72, 0.6, lowest}) {
        const double bar = share * d_height;
        for (int place = first; place < end; ++place) {
            if (std::abs(peaks[place]) < bar || !peaks.is_peak(place))
                continue;
            if (events.size() == events.capacity())
                return;
            const double vertex = peaks.vertex(place);
            const int bin = static_cast<int>((vertex - std::floor(vertex)) * time_bins) % time_bins;
            const double time = std::clamp(vertex + d_lag[bin], span.earliest, span.latest);
            // One peak is one fold, however high, so the search ends.
            if (std::any_of(events.rbegin(), events.rend(), [&](const Event& found) {
                    return !found.corrupt() && std::abs(found.time - time) < d_width / 2;
                }))
                continue;
            const int sign = peaks[place] > 0 ? -1 : 1;
            const double size =
                std::clamp(std::abs(peaks[place]) / d_height, 1 - leeway, 1 + leeway);
            events.push_back({time, sign * size, sign});
            peaks.add(time, sign * size);
            place = std::max(first, place - back) - 1;
        }
    }
}

} // namespace gr::unlimited::kernel::fit
