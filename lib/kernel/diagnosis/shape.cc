// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/shape.h"

#include <numeric>

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

/// Chance passes this many standard errors once in 30,000 tries.
constexpr double significant = 4;

/// No converter gives larger values, and their squares and fourth powers stay finite.
constexpr double largest_value = 1e40;

std::vector<double> steps_of(const std::vector<double>& values)
{
    std::vector<double> result;
    for (std::size_t k = 1; k < values.size(); ++k)
        result.push_back(values[k] - values[k - 1]);
    return result;
}

} // namespace

double quantile(std::vector<double> values, double share)
{
    const auto place = values.begin() + std::lround(share * (values.size() - 1));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

Shape::Shape(const std::vector<double>& rail)
{
    std::copy_if(rail.begin(), rail.end(), std::back_inserter(d_values),
                 [](double value) { return std::abs(value) < largest_value; });
    d_sorted = d_values;
    std::sort(d_sorted.begin(), d_sorted.end());
    d_differences = steps_of(d_values);
}

double Shape::low(double tail) const
{
    return empty() ? 0 : d_sorted[static_cast<std::size_t>(tail * d_sorted.size())];
}

double Shape::high(double tail) const
{
    return empty() ? 0 : d_sorted.rbegin()[static_cast<std::size_t>(tail * d_sorted.size())];
}

double Shape::share_within(double from, double to) const
{
    const auto first = std::lower_bound(d_sorted.begin(), d_sorted.end(), from);
    return double(std::upper_bound(first, d_sorted.end(), to) - first) / d_sorted.size();
}

Shape Shape::without_strays() const
{
    // Of 50 evenly spread values, two neighbours seldom lie further apart than this share of all.
    constexpr double most_gap = 0.1, most_strays = 0.01;
    if (empty())
        return *this;
    auto first = d_sorted.begin() + static_cast<std::ptrdiff_t>(most_strays * d_sorted.size());
    auto last = d_sorted.end() - 1 - (first - d_sorted.begin());
    for (const double least = 1.5 * level();;) {
        const double reach = std::max(most_gap * (*last - *first), least);
        if (first != d_sorted.begin() && *first - first[-1] <= reach)
            --first;
        else if (last + 1 != d_sorted.end() && last[1] - *last <= reach)
            ++last;
        else
            break;
    }
    std::vector<double> kept;
    std::copy_if(d_values.begin(), d_values.end(), std::back_inserter(kept),
                 [&](double value) { return value >= *first && value <= *last; });
    return Shape(kept);
}

double Shape::unseen() const
{
    constexpr std::size_t outermost = 3;
    auto values = d_sorted;
    values.erase(std::unique(values.begin(), values.end()), values.end());
    const double inner =
        values.size() > 8 * outermost ? values.rbegin()[outermost] - values[outermost] : span();
    return std::max(span() - inner - 2 * outermost * level(),
                    3 * (span() - widest_gap()) / d_sorted.size());
}

double Shape::widest_gap() const
{
    const auto gaps = steps_of(d_sorted);
    return gaps.empty() ? 0 : *std::max_element(gaps.begin(), gaps.end());
}

double Shape::level() const
{
    // Values closer than this differ by the rounding of single precision, or of a text file.
    const double same = 1e-6 * span();
    auto gaps = steps_of(d_sorted);
    gaps.erase(std::remove_if(gaps.begin(), gaps.end(), [&](double gap) { return gap <= same; }),
               gaps.end());
    if (gaps.empty())
        return 0;
    const double least = *std::min_element(gaps.begin(), gaps.end());
    double levels = 0;
    for (double gap : gaps) {
        if (gap < 16 * least && std::abs(std::remainder(gap, least)) > least / 4)
            return 0;
        levels += std::round(gap / least);
    }
    return span() / levels;
}

double Shape::flat_tops() const
{
    // Towards its peak a sine's density grows so that the outermost of several equal bins holds 2.4
    // times the next, or up to 4 times with the ends of the bins anywhere. A folded signal's is
    // even.
    constexpr double piled_up = 5;
    // Fewer samples than this at one end are chance.
    constexpr double least_samples = 12;
    constexpr double corrupt = 0.0005;

    const double bottom = low(corrupt), top = high(corrupt), range = top - bottom;
    if (!(range > 0) || hovers())
        return 0;
    double most = 0;
    // The narrow bin finds a saturated converter, and the wide one a top with noise on it.
    for (double width : {std::max(range / 256, level()), std::max(range / 16, level())}) {
        const auto excess = [&](double end, double inwards) {
            const auto bins = [&](double from, double to) {
                const double a = end + inwards * from * width, b = end + inwards * to * width;
                return share_within(std::min(a, b), std::max(a, b)) / (to - std::max(from, -0.01));
            };
            const double outer = bins(-1, 0.99),
                         inner = std::max(bins(0.99, 1.99), bins(0.99, 3.99));
            const bool piled = outer > piled_up * inner && outer * d_sorted.size() >= least_samples;
            return piled && outer < 0.9 ? outer : 0; // more is a signal at rest there
        };
        const double below = excess(bottom, 1), above = excess(top, -1);
        // A folded signal may rest at one end, as remainders do at 0.
        if (std::min(below, above) > 0 || !folds_by(range))
            most = std::max(most, below + above);
    }
    return most;
}

bool Shape::saturates() const
{
    // As in `flat_tops`, but with bins of one code. Noise leaves no two other values the same.
    constexpr double piled_up = 5, least_samples = 12;
    const double code = std::max(level(), 1e-6 * span());
    const auto piled = [&](double end, double inwards) {
        const double outer = share_within(end - code / 2, end + code / 2),
                     next = end + 2 * code * inwards;
        return outer * d_sorted.size() >= least_samples &&
               outer > piled_up * share_within(next - 1.5 * code, next + 1.5 * code) / 3;
    };
    return piled(low(), 1) || piled(high(), -1);
}

bool Shape::thins_out() const
{
    // Evenly spread values have a kurtosis of 1.8, or 2.4 under the most noise that leaves any
    // trace of folds. Gaussian ones have 3, and bursts have more.
    constexpr double least_kurtosis = 2.6;
    const double mean = std::accumulate(d_sorted.begin(), d_sorted.end(), 0.0) / d_sorted.size();
    double second = 0, fourth = 0;
    for (double value : d_sorted) {
        second += square(value - mean);
        fourth += square(square(value - mean));
    }
    return fourth * d_sorted.size() > least_kurtosis * square(second);
}

double Shape::jumps(double share) const
{
    const auto count =
        std::count_if(d_differences.begin(), d_differences.end(),
                      [size = share * span()](double d) { return std::abs(d) > size; });
    return count ? double(count) / d_differences.size() : 0;
}

// White Gaussian noise crosses half of its range in one step of 140, and 0.75 of it at the most.
bool Shape::jumps_end_to_end() const { return jumps(0.8) > 0 && jumps(0.8) > jumps(0.5) / 4; }

bool Shape::folds_by(double step) const
{
    for (const auto& changes : {d_differences, steps_of(d_differences)}) {
        double sum = 0, count = 0;
        for (double change : changes)
            if (std::abs(change) > step / 2) {
                sum += std::cos(2 * pi * change / step);
                ++count;
            }
        if (sum > significant * std::sqrt(count / 2))
            return true;
    }
    return false;
}

bool Shape::smeared(double step) const
{
    // An instant fold is one steep difference. A real circuit is caught halfway in under a tenth of
    // its folds; one that settles in two samples in a half, and a decimating filter in all.
    constexpr double one_sample = 0.88, least_share = 0.25;
    constexpr int least_folds = 4;

    // A square wave is steep too, but seldom is in the middle.
    if (d_differences.empty() || share_within(low() + span() / 3, high() - span() / 3) < 0.2)
        return false;
    std::vector<double> sizes;
    for (double d : d_differences)
        sizes.push_back(std::abs(d));
    const double steep = std::max(2.5 * std::max(quantile(sizes, 0.5), level()), step / 50);

    // A fast signal is about as steep beside a swing as in it. Ringing is a third as steep.
    const auto stands_alone = [&](std::size_t from, std::size_t to, double steepest) {
        constexpr std::size_t reach = 5;
        for (auto k = from - std::min(from, reach); k < std::min(to + reach, sizes.size()); ++k)
            if ((k < from || k >= to) && sizes[k] > std::max(0.5 * steepest, steep))
                return false;
        return true;
    };
    int folds = 0, slow = 0;
    for (std::size_t from = 0, to; from < sizes.size(); from = to) {
        const auto continues = [&](std::size_t k) {
            return sizes[k] > steep && d_differences[k] * d_differences[from] > 0;
        };
        for (to = from + 1; to < sizes.size() && continues(from) && continues(to);)
            ++to;
        const double swing = std::accumulate(&sizes[from], sizes.data() + to, 0.0);
        const double steepest = *std::max_element(&sizes[from], sizes.data() + to);
        if (swing > 0.5 * step && swing < 1.5 * step && steepest > 1.5 * steep) {
            ++folds;
            slow += steepest < one_sample * swing && stands_alone(from, to, steepest);
        }
    }
    return slow >= least_folds && slow >= least_share * folds;
}

Shape widest_rail(const Stretch& input, bool whole)
{
    std::vector<Shape> shapes;
    for (int rail = 0; rail < input.rails; ++rail) {
        // Values that stray from a quiet signal and fill a range are a burst, and not corrupt.
        const Shape all(input.rail(rail)), most = all.without_strays();
        const bool burst = most.span() < all.span() / 8 && all.widest_gap() < all.span() / 8 &&
                           (most.span() == 0 || most.thins_out()) && !most.folds_by(most.span());
        shapes.push_back(burst || whole ? all : most);
    }
    return shapes.back().span() > shapes.front().span() ? shapes.back() : shapes.front();
}

std::vector<std::pair<Shape, double>> guess_steps(const Stretch& input, bool thorough)
{
    // The share of values at each end of the range that may be corrupt, or the tail of the noise.
    constexpr double tail = 0.01;
    // The unfolder bears a step that is 2.5% off, so guesses this far apart leave no holes.
    constexpr double spacing = 0.045;

    std::vector<std::pair<Shape, double>> guesses;
    const auto add = [&](const Shape& shape, double step) {
        const auto near = [&](auto& other) {
            return std::abs(step / other.second - 1) < spacing / 3;
        };
        if (step > 0 && std::none_of(guesses.begin(), guesses.end(), near))
            guesses.emplace_back(shape, step);
    };
    const Shape shape = widest_rail(input), all = widest_rail(input, true);
    const double whole = shape.span() + shape.level();
    const double trimmed = (shape.span(tail) + shape.level()) / (1 - 2 * tail);
    add(shape, whole);
    add(shape, trimmed);
    // Hysteresis and noise widen the range, and a periodic signal may miss its ends.
    for (int rung : {-1, 1, -2, -3, 2, -4, -5, -6})
        if (thorough)
            add(shape, (shape.thins_out() && trimmed < whole / 2 ? whole : trimmed) *
                           std::pow(1 + spacing, rung));
    // A signal that folds at one end only, and seldom, leaves values that look corrupt.
    if (all.jumps_end_to_end())
        add(all, all.span() + all.level());
    return guesses;
}

} // namespace gr::unlimited::kernel::diagnosis
