// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/tracking/model_selector.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Samples in a comparison of models, which gives their powers to a tenth.
constexpr int compared = 192;
/// So another model must do two standard errors better.
constexpr double better = 0.8;
/// A fit's errors are larger by about this factor on samples that it was not made on.
constexpr double overfit = 1.3;

/// Errors up to this factor over the model's floor are comfortable, within the policy's limits.
constexpr double comfortable = 1.2;

/// What a comparison takes from the work budget, as timed against the fast path.
constexpr Index comparison_cost = 16384;
/// Comparisons come at doubling intervals, or as soon as the power has grown by a factor.
constexpr Index shortest_interval = 256, longest_interval = 1 << 17;
constexpr double growth = 1.5;

/// A longer predictor sees more of the gaps that nearly fit. With I and Q both rails would have to
/// fit, so half as long will do.
constexpr int tracking_order = 32;

/// A learned predictor has a tap for every eight samples, in whole vectors, up to this many.
constexpr int longest_learned = 24;

} // namespace

template <class T>
ModelSelector<T>::ModelSelector(const Buffer<T>& buffer, const Design& design,
                                const std::vector<Model>& bank)
    : d_buffer(buffer), d_design(design), d_bank(bank),
      d_burg(design.problem.policy.learns ? new Burg<S> : nullptr)
{
}

template <class T>
void ModelSelector<T>::start(const Model& model, Index at)
{
    d_model = model;
    d_learning = false;
    d_least_power = 0;
    d_compared_at = at;
    d_interval = shortest_interval;
}

template <class T>
double ModelSelector<T>::power(const Model& model, Span run, int history, int count)
{
    const int size = static_cast<int>(std::min<Index>(run.end - run.first, history + count));
    d_buffer.read(run.end - size, run.end, d_samples.data());
    return model.power(&d_samples[history], &d_samples[size]);
}

template <class T>
bool ModelSelector<T>::lengthen(Span run, ErrorLevel& level)
{
    const int order = tracking_order / rail_count<T>;
    const bool fixed = d_design.problem.policy.learns || d_model.fit.count < order ||
                       d_design.problem.order || d_model.binomial;
    if (fixed || order <= d_model.order || run.end - run.first < order + compared / 2)
        return false;
    d_model = d_model.resized(order);
    level.restart(power(d_model, run, order, compared));
    return true;
}

template <class T>
std::optional<Model> ModelSelector<T>::learn(Span run)
{
    const int count = static_cast<int>(std::min<Index>(run.end - run.first, Burg<S>::window));
    const int order = d_design.problem.order.value_or(std::min(count / 32 * 4, longest_learned));
    if (!d_learning || order < 2 || count < 4 * order)
        return std::nullopt;
    d_buffer.read(run.end - count, run.end, d_samples.data());
    return Model(d_burg->fit(d_samples.data(), count, order), order);
}

template <class T>
bool ModelSelector<T>::due(Span run, const ErrorLevel& level, bool outliers)
{
    // An outlier in the trial samples favours a model for more noise, whose gate lets others in.
    const double comfort =
        outliers ? comfortable * d_bank[0].floor
                 : d_design.problem.policy.comfortable_error(comfortable * d_model.floor);
    d_least_power = std::min(d_least_power, level.power());
    const Index waited = std::max<Index>(run.end - d_compared_at, 0);
    const bool grown = level.power() > growth * d_least_power;
    if (level.power() < comfort * comfort || (!grown && waited < d_interval) ||
        d_budget.overdraft() > waited || run.end - run.first < max_order + Residuals<S>::most ||
        (d_bank.size() == 1 && !d_learning))
        return false;
    d_budget.earn(waited);
    d_budget.spend(comparison_cost);
    d_compared_at = run.end;
    d_interval = grown ? shortest_interval : std::min(2 * d_interval, longest_interval);
    return true;
}

template <class T>
bool ModelSelector<T>::reconsider(Span run, ErrorLevel& level, bool outliers)
{
    if (!due(run, level, outliers))
        return false;
    const auto learned = learn(run);
    const double present = power(d_model, run, max_order, compared);
    const Model* best = nullptr;
    double least = better * present;
    const auto consider = [&](const Model& model) {
        if (const double error = power(model, run, max_order, compared); error < least) {
            least = error;
            best = &model;
        }
    };
    for (const Model& model : d_bank)
        consider(model);
    if (learned)
        consider(*learned);
    if (best) {
        d_model = *best;
        level.set_power(std::max(level.power(), present) *
                        std::min(overfit * least / present, 1.0));
    }
    d_least_power = level.power();
    return best != nullptr;
}

#define INSTANTIATE(T) template class ModelSelector<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
