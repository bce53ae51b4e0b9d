// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/tracking/tuner.h"

#include <utility>

namespace gr::unlimited::kernel::unfold
{
namespace
{

/// Samples in one measurement, and in one comparison of models.
constexpr int measured = 48, compared = 192;

/// A declared floor counts only up to here: beyond it the settings are hopeless or overstated.
constexpr double max_floor = 0.16;

/// Signals that need learning come in bursts, so their errors are judged by no less than this.
constexpr double adaptive_floor = 0.01;

constexpr double relaxed_floor = 0.07;

/// Few gaps leave errors under this many fold steps or sigmas, and hardly any follow one another
/// within this many samples.
constexpr double mild_error = 0.08, mild_sigmas = 8;
/// A signal that needs learning may have spikes of its own, like an ECG's beats.
constexpr double mild_spike = 0.35;

constexpr Index mild_recurrence = 1 << 14, quick_recurrence = 1024;

/// Errors worth looking for a better model, with and without `adapt`.
constexpr double adaptive_comfort = 0.015, fixed_comfort = 0.08;

// A comparison of models takes about as long as gliding over `price` samples. It may run up a
// debt, for a signal that grows fast.
constexpr Index price = 16384, credit = 64 * price;
constexpr Index least_patience = 256, most_patience = 1 << 17;

} // namespace

template <class T>
Tuner<T>::Tuner(const Buffer<T>& buffer, const Design& design, const std::vector<Model>& bank)
    : d_buffer(buffer), d_problem(design.problem), d_declared(design.longest), d_bank(bank),
      d_gauge(d_problem), d_samples(Burg<S>::window), d_learner(d_problem.adapt)
{
}

template <class T>
void Tuner<T>::start(const Model& model, double sigma, Index at)
{
    d_model = model;

    d_measurements = 0;
    d_learning = d_relaxed = false;
    d_peak_difference = d_power_when_reconsidered = 0;
    d_observed = d_reconsidered = at;
    d_patience = least_patience;
    set_power(sigma * sigma);
}

template <class T>
void Tuner<T>::set_power(double power)
{
    d_power = std::min(power, square(d_model.max_sigma()));
    const double floor = d_problem.adapt
                             ? adaptive_floor
                             : std::min({d_model.floor, max_floor, d_model.max_sigma()});
    // Single precision resolves the fast path's errors no finer than the last term.
    d_sigma = std::max({std::sqrt(d_power), floor, d_roughness, d_relaxed ? relaxed_floor : 1e-5});
}

template <class T>
void Tuner<T>::relax()
{
    d_relaxed = true;
    set_power(d_power);
}

template <class T>
void Tuner<T>::tighten(Index first, Index end)
{
    d_relaxed = false;
    remeasure(first, end);
}

// A longer predictor sees more of the gaps that nearly fit. With I and Q both rails would have to.
template <class T>
bool Tuner<T>::resize(Index first, Index end)
{
    const int order = 32 / rail_count<T>;
    const bool fixed =
        restless() || d_model.fit.count < order || d_problem.order || d_model.binomial;
    if (fixed || d_relaxed || order <= d_model.order || end - first < order + 2 * measured)
        return false;
    d_model = d_model.resized(order);
    remeasure(first, end);
    return true;
}

template <class T>
void Tuner<T>::remeasure(Index first, Index end)
{
    d_measurements = 1;
    const int count = static_cast<int>(std::min<Index>(end - first, d_model.order + compared));
    d_buffer.read(end - count, end, d_samples.data());
    const double power = d_model.power(&d_samples[d_model.order], &d_samples[count]);
    set_power(power < 1e-8 * d_power ? d_power : 1.2 * power);
}

template <class T>
double Tuner<T>::margin() const
{
    const double peak = d_model.binomial ? d_peak_difference : crest * std::sqrt(d_power);
    return 20 * std::log10(0.5 / std::max(peak, 1e-6));
}

template <class T>
void Tuner<T>::note_loss(double worst, Index at)
{
    const double usual = mild_sigmas * std::max(std::sqrt(d_power), d_model.floor);
    if (worst > (restless() ? std::max(usual, mild_spike)
                            : std::clamp(usual, mild_error, 2.5 * mild_error))) {
        d_mild_losses = 0;
        return;
    }
    const Index apart = std::abs(at - std::exchange(d_lost_at, at));
    const Index recurrence = (restless() ? quick_recurrence : mild_recurrence) + d_rough_for;
    d_mild_losses = apart < recurrence ? d_mild_losses + 1 : 1;
    if (d_mild_losses < (apart < quick_recurrence ? 2 : 3)) {
        d_rough_for = 0;
        return;
    }
    // It may have been gaps after all, so the tolerance lapses; each relapse makes it last longer.
    d_rough_for = std::clamp<Index>(8 * d_rough_for, restless() ? 1 << 16 : 1 << 13, 1 << 28);
    d_roughness = std::max(d_roughness, std::min(worst / 3, 1.5 * d_sigma + worst / 8));
    set_power(d_power);
}

template <class T>
void Tuner<T>::expect_roughness_like(const Tuner& other)
{
    d_roughness = other.d_roughness;
    d_conforming = other.d_conforming;
    d_lost_at = 0;
    d_rough_for = other.d_rough_for;
    set_power(d_power);
}

template <class T>
void Tuner<T>::observe(double power, Index k)
{
    if (k < d_observed)
        return;
    d_observed = k + 1;
    // Near the limit a lost path's errors are little larger, and must not become the norm.
    const bool rising = restless() && power > d_power;
    const double rate = d_sigma > 0.1 ? 1.0 / 1024 : rising ? 1.0 / 32 : 1.0 / 256;
    set_power(d_power + rate * (std::min(power, 16 * d_sigma * d_sigma) - d_power));
}

template <class T>
void Tuner<T>::compare_with_declared(Index first, Index end)
{
    const int count = d_declared.order + measured;
    if (end - first < count)
        return;
    d_buffer.read(end - count, end, d_samples.data());
    const double power = d_declared.power(&d_samples[d_declared.order], &d_samples[count]);
    const double ratio = std::sqrt(power) / d_declared.expected;
    d_conforming = ratio > 0.6 && ratio < 1.4 ? std::min(d_conforming + 1, 12) : d_conforming / 2;
}

template <class T>
bool Tuner<T>::measure(Index first, Index end, bool gliding)
{
    const int count = static_cast<int>(std::min<Index>(end - first, d_model.order + measured));
    if (count < d_model.order + measured / 2)
        return true;
    d_buffer.read(end - count, end, d_samples.data());
    const S *from = d_samples.data() + d_model.order, *to = d_samples.data() + count;
    if (d_model.binomial) {
        d_peak_difference *= 0.95;
        for (const S* x = from; x < to; ++x)
            d_peak_difference =
                std::max(d_peak_difference, largest(difference(x, d_model.fit.zeros)));
    }

    std::array<S, max_order + measured> counts;
    for (int i = 0; i < count; ++i)
        counts[i] = d_buffer.count(end - count + i);
    if (end > d_lost_at + d_rough_for)
        d_roughness = 0;
    d_gauge.include(d_samples.data(), counts.data(), count, d_model);
    if (!gliding)
        return true;
    const double power = d_model.power(from, to);

    // A quantizer that is handed silence makes no noise, which says nothing about the next burst.
    if (power < 1e-8 * d_power)
        return true;
    if (d_problem.adapt)
        compare_with_declared(first, end);
    const bool growing = power > 2 * d_power;
    d_measurements = std::min(d_measurements + 1, 15);
    const double settling = restless() && power < d_power ? 1.0 / 16 : 1.0 / (d_measurements + 1);
    const double rate = growing ? 0.75 : settling;
    set_power(d_power + rate * (power - d_power));
    return !growing || power < d_sigma * d_sigma / 2;
}

template <class T>
std::optional<Model> Tuner<T>::learn(Index first, Index end)
{
    const int count = static_cast<int>(std::min<Index>(end - first, Burg<S>::window));
    const int order = d_problem.order.value_or(std::min(count / 32 * 4, 24));
    if (d_learner.empty() || order < 2 || count < 4 * order)
        return std::nullopt;
    d_buffer.read(end - count, end, d_samples.data());
    return Model(d_learner[0].fit(d_samples.data(), count, order), order);
}

template <class T>
bool Tuner<T>::reconsider(Index first, Index end)
{
    const double comfort = d_problem.adapt
                               ? adaptive_comfort
                               : std::max(fixed_comfort, 1.2 * std::min(d_model.floor, 0.15));
    d_power_when_reconsidered = std::min(d_power_when_reconsidered, d_power);
    const Index waited = std::max<Index>(end - d_reconsidered, 0);
    const bool grown = d_power > 1.5 * d_power_when_reconsidered;
    const int count = static_cast<int>(std::min<Index>(end - first, max_order + compared));
    if (d_relaxed || d_power < comfort * comfort || (!grown && waited < d_patience) ||
        d_debt - waited > credit || count < max_order + measured ||
        (d_bank.size() == 1 && !d_learning))
        return false;
    d_debt = std::max<Index>(d_debt - waited, 0) + price;
    d_reconsidered = end;
    d_patience = grown ? least_patience : std::min(2 * d_patience, most_patience);

    const auto fresh = d_learning ? learn(first, end) : std::nullopt;
    d_buffer.read(end - count, end, d_samples.data());
    const auto power = [&](const Model& model) {
        return model.power(d_samples.data() + max_order, d_samples.data() + count);
    };
    const double present = power(d_model);
    const Model* best = nullptr;
    double least = 0.8 * present;
    const auto consider = [&](const Model& model) {
        if (const double error = power(model); error < least) {
            least = error;
            best = &model;
        }
    };
    for (const Model& model : d_bank)
        consider(model);
    if (fresh)
        consider(*fresh);
    if (best) {
        d_model = *best;

        // A fit flatters the samples that it was made on.
        set_power(std::max(d_power, present) * std::min(1.3 * least / present, 1.0));
    }
    d_power_when_reconsidered = d_power;
    return best != nullptr;
}

#define INSTANTIATE(T) template class Tuner<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::unfold
