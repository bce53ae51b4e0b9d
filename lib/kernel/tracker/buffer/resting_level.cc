// SPDX-License-Identifier: GPL-3.0-or-later
//
// The limits were set on bench/recordings.py.
#include "kernel/tracker/buffer/resting_level.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

constexpr Index shortest_block = 64;

/// Fewer blocks do not show how far the level wanders, and more add little.
constexpr Index fewest_blocks = 4, most_blocks = 16;

/// A wander that was once seen fades by this factor with each later run.
constexpr double fading = 0.8;

/// A slip moves the level by whole folds, and the signal itself by any amount. One that
/// wanders much also does so further than a few blocks show.
double slip(Level moved)
{
    constexpr double sigmas = 2, least_room = 0.15, most_wander = 0.22;
    const double folds = moved.error < most_wander ? moved.firm_folds() : 0;
    return std::abs(moved.mean - folds) < least_room + sigmas * moved.error ? folds : 0;
}

Level median_and_scatter(double* values, Index count)
{
    constexpr double within_a_sigma = 0.68;
    std::sort(values, values + count);
    const double median = (values[(count - 1) / 2] + values[count / 2]) / 2;
    std::transform(values, values + count, values, [&](double x) { return std::abs(x - median); });
    std::sort(values, values + count);
    return {median, values[static_cast<Index>(within_a_sigma * count)]};
}

} // namespace

template <class T>
Wide<T> RestingLevel<T>::take(const Buffer<T>& buffer, S offset, Span samples)
{
    const Index size = samples.end - samples.first;
    const auto block = [](int scale) { return shortest_block << 2 * scale; };
    Levels own{};
    S slipped = 0;
    bool cleared = size >= block(scales - 1);
    for (int scale = 0; scale < scales && block(scale) <= size; ++scale) {
        const Index count = std::min(size / block(scale), most_blocks);
        double means[rail_count<T>][most_blocks];
        for (Index i = 0; i < count; ++i) {
            const Index from = samples.first + size * i / count;
            const S found = mean(buffer, from, from + block(scale)) + offset;
            for (int r = 0; r < rail_count<T>; ++r)
                means[r][i] = as_rails(&found)[r];
        }
        bool telling = true;
        for (int r = 0; r < rail_count<T>; ++r) {
            own[scale][r] = median_and_scatter(means[r], count);
            const Level moved = own[scale][r].less(d_levels[scale][r]);
            telling &= slip({moved.mean - nearest(moved.mean) + 1, moved.error}) != 0;
            if (const double folds = slip(moved); d_suspect && folds)
                as_rails(&slipped)[r] = folds;
        }
        cleared |= telling;
    }
    // Where the level is not known yet, there is nothing to wait for.
    d_suspect &= !cleared && std::isfinite(d_levels[0][0].error);
    for (int scale = 0; !d_suspect && scale < scales && fewest_blocks * block(scale) <= size;
         ++scale)
        for (int r = 0; r < rail_count<T>; ++r) {
            Level& level = d_levels[scale][r];
            level = {
                own[scale][r].mean - as_rails(&slipped)[r],
                std::max(own[scale][r].error, std::isinf(level.error) ? 0 : fading * level.error)};
        }
    return -slipped;
}

template <class T>
void RestingLevel<T>::move(S folds)
{
    for (auto& levels : d_levels)
        for (int r = 0; r < rail_count<T>; ++r)
            levels[r].mean += as_rails(&folds)[r];
}

#define INSTANTIATE(T) template class RestingLevel<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
