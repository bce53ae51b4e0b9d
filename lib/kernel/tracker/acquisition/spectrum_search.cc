// SPDX-License-Identifier: GPL-3.0-or-later
//
// The filters work on the samples' differences, which hides a converter's offset and turns a ramp
// into one more carrier. The sizes and levels were set on bench/unknown.py.
#include "kernel/tracker/acquisition/spectrum_search.h"

#include "kernel/tracker/acquisition/deconvolution.h"
#include "kernel/tracker/tracking/burg.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Each pass of reduction goes on from the one before. The first only prepares, at less cost.
constexpr Reduction<double>::Strength passes[] = {{0.75, false}, {0.95, false}, {0.99, true}};

/// Rms noise to assume, in fold steps, likeliest first. Each serves within this factor.
constexpr double noise_levels[] = {1e-3, 1.2e-2, 6e-5, 3e-6}, level_reach = 4;

/// The thorough round gets so many times the quick one's work.
constexpr int thorough_share = 2;

/// A predictor has a tap for every so many samples that it is fitted to.
constexpr int samples_a_tap = 8;

/// A fit with larger rms errors could not be tracked.
constexpr double trackable = 0.15;

/// The declared noise, and more in case the signal has a floor of its own.
std::vector<double> assumed_noise(const Problem& problem)
{
    std::vector<double> levels;
    if (problem.noise_known)
        levels.push_back(std::max(problem.noise.rms(), noise_levels[3]));
    for (double level : noise_levels)
        if (!problem.noise_known || level > level_reach * levels[0])
            levels.push_back(level);
    return levels;
}

/// The differences of the last `count` samples, folded.
template <class S>
std::vector<S> folded_slopes(const std::vector<S>& folded, int count)
{
    std::vector<S> slopes;
    for (auto y = folded.end() - count + 1; y < folded.end(); ++y)
        slopes.push_back(y[0] - y[-1] - nearest(y[0] - y[-1]));
    return slopes;
}

/// Sums the slopes up to the last `folded` sample, and fits a predictor. The filters' outer taps
/// may be zero, so the first `unsure` samples are left out and the last are predicted.
template <class S>
std::optional<typename SpectrumSearch<S>::Found>
fit(const std::vector<S>& folded, const std::vector<S>& slopes, int unsure, int order)
{
    const int count = static_cast<int>(slopes.size()) + 1 - unsure, sure = count - unsure;
    std::vector<S> x(folded.end() - count, folded.end());
    for (int k = 1; k < sure; ++k)
        x[k] += nearest(x[k - 1] + slopes[unsure + k - 1] - x[k]);
    const Model model(std::make_unique<Burg<S>>()->fit(x.data(), sure, order), order);
    model.unfold(x.data() + sure, x.data() + count);
    const bool bounded =
        std::all_of(x.begin(), x.end(), [](S value) { return largest(value) < max_ratio; });
    if (!bounded || !(model.power(&x[order], x.data() + count) < square(trackable)))
        return std::nullopt;
    return {{std::move(x), model}};
}

} // namespace

template <class S>
SpectrumSearch<S>::SpectrumSearch(const Problem& problem) : d_order(problem.order)
{
    const std::vector<double> levels = assumed_noise(problem);
    const auto add = [&](Round& round, Attempt attempt, std::size_t from, std::size_t to) {
        for (std::size_t i = from; i < std::min(to, levels.size()); ++i) {
            attempt.noise = levels[i];
            round.attempts.push_back(attempt);
        }
    };
    // Enough for about one, three, six and nine carriers.
    const Attempt tiny{{6, 20}, fewest_samples, 0}, small{{12, 32}, 160, 0};
    const Attempt medium{{18, 48}, 224, 0}, large{{28, 72}, most_samples, 0};
    for (std::size_t level : {0, 1})
        for (const Attempt& attempt : {tiny, small})
            add(d_quick, attempt, level, level + 1);
    add(d_thorough, medium, 0, 2);
    add(d_thorough, small, 2, levels.size());
    add(d_thorough, medium, 2, levels.size());
    add(d_thorough, large, 0, 3);
}

template <class S>
void SpectrumSearch<S>::restart()
{
    for (Round* round : {&d_quick, &d_thorough}) {
        round->made = round->spent = 0;
        round->lattice.reset();
    }
}

template <class S>
std::optional<typename SpectrumSearch<S>::Found>
SpectrumSearch<S>::run(const std::vector<S>& folded, Index& operations)
{
    const auto ready = [&](const Round& round) {
        return round.present().samples <= int(folded.size());
    };
    const std::size_t quick = d_quick.attempts.size(), enough = d_quick.made + quick;
    while (operations > 0) {
        const bool thorough = d_quick.made >= quick && ready(d_thorough) &&
                              d_thorough.spent < thorough_share * d_quick.spent;
        // The same attempt on the same samples would fail again.
        if (!thorough && (!ready(d_quick) || d_quick.made == enough))
            break;
        Round& round = thorough ? d_thorough : d_quick;
        const Index before = operations;
        auto found = work_on(round, folded, operations);
        round.spent += before - operations;
        if (found)
            return found;
    }
    return std::nullopt;
}

// Does one pass of the round's present attempt, or as much of it as `operations` allow.
template <class S>
std::optional<typename SpectrumSearch<S>::Found>
SpectrumSearch<S>::work_on(Round& round, const std::vector<S>& folded, Index& operations)
{
    const Attempt& attempt = round.present();
    std::vector<S> slopes = folded_slopes(folded, attempt.samples);
    if (!round.lattice) {
        round.lattice.emplace(slopes, attempt.size, attempt.noise);
        round.pass = 0;
    }
    if (!round.lattice->reduce(passes[round.pass], operations) || round.pass++ == 0)
        return std::nullopt;

    std::optional<Found> found;
    if (const auto filters = round.lattice->filters(slopes, operations); !filters.empty()) {
        deconvolve(slopes, filters, operations);
        const int order = std::min(d_order.value_or(max_order), attempt.samples / samples_a_tap);
        found = fit(folded, slopes, attempt.size.taps() / 2, order);
    }
    if (found || round.pass == std::size(passes)) {
        round.lattice.reset();
        ++round.made;
    }
    return found;
}

template class SpectrumSearch<double>;
template class SpectrumSearch<Complex>;

} // namespace gr::unlimited::kernel::tracker
