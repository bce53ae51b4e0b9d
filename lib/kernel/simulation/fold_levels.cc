// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/fold_levels.h"
#include "kernel/numeric/rounding.h"
#include <cmath>
#include <cstring>

namespace gr::unlimited::kernel
{
namespace
{

//! One step of SplitMix64 (Steele, Lea and Flood): every bit of the result depends on every other.
std::uint64_t mixed(std::uint64_t bits)
{
    bits += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

//! From 0 up to, but without, 1.
double uniform(std::uint64_t bits) { return 0x1p-53 * static_cast<double>(bits >> 11); }

} // namespace

fold_levels::fold_levels(double threshold, double hysteresis, double error_rms, std::uint64_t seed,
                         int rail)
    : d_threshold(threshold), d_step(2 * threshold - hysteresis), d_error_rms(error_rms),
      d_key(mixed(mixed(seed) + rail))
{
}

double fold_levels::error(double count) const
{
    if (count == 0 || d_error_rms == 0)
        return 0;
    std::uint64_t bits;
    std::memcpy(&bits, &count, sizeof bits);
    bits = mixed(d_key + mixed(bits));
    const double radius = std::sqrt(-2 * std::log1p(-uniform(bits)));
    return d_error_rms * radius * std::cos(2 * M_PI * uniform(mixed(bits)));
}

double fold_levels::error_in(double x, double y)
{
    const double folds = (x - y) / d_step, count = nearest_integer(folds);
    if (count != d_last_count) {
        d_last_count = count;
        d_last_error = error(count);
    }
    // Less than this is the rounding of the division, not a fold under way.
    constexpr double least_part = 1e-9;
    const double part = std::abs(folds - count);
    if (!(part > least_part))
        return d_last_error;
    return d_last_error + part * (error(count + (folds > count ? 1 : -1)) - d_last_error);
}

double fold_levels::count_at(double x, double count) const
{
    const double y = x - count * d_step;
    if (y >= d_threshold)
        return std::floor((x - d_threshold) / d_step) + 1;
    return y < -d_threshold ? std::floor((x + d_threshold) / d_step) : count;
}

double fold_levels::crossing(double from, double to) const
{
    const double direction = to > from ? 1 : -1;
    return (from + to - direction) / 2 * d_step + direction * d_threshold;
}

} // namespace gr::unlimited::kernel
