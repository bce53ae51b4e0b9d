// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/learning_start.h"

#include <utility>

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// A piece is the work that so many samples allow.
constexpr Index piece_samples = 32;

/// The search's operations in a unit of the work budget, as timed against the fast path.
constexpr Index operations_a_unit = 5;

/// Once there has been a lock, the adaptive decoder has a start to go on from. This is enough for
/// the quick attempts, and the thorough ones have to be earned.
constexpr Index reserve_after_lock = 8 * WorkBudget::burst;

/// Samples whose folded steps have a smaller rms, half that of noise, need no search: a model of
/// the bank or the adaptive decoder can start on them.
constexpr double calm_step = 0.15;

/// A fit's errors are larger by about this factor on samples that it was not made on.
constexpr double overfit = 1.3;

} // namespace

template <class T>
LearningStart<T>::LearningStart(const Buffer<T>& buffer, const Problem& problem,
                                Allowance allowance)
    : d_buffer(buffer), d_allowance(allowance), d_search(problem), d_budget(allowance.reserve)
{
}

template <class T>
void LearningStart<T>::refresh()
{
    d_search.restart();
    d_budget.refill();
    d_budget.cap(reserve_after_lock);
    d_due = 0;
}

template <class T>
Index LearningStart<T>::pay(Index operations, Index now)
{
    const Index cost = operations / operations_a_unit;
    d_budget.earn(d_allowance.lasting * (now - std::exchange(d_earned_until, now)));
    d_budget.spend(cost);
    return std::max(cost / d_allowance.peak, d_budget.overdraft() / d_allowance.lasting);
}

template <class T>
std::optional<Start> LearningStart<T>::propose(const Timeline& time, Past& past)
{
    const Index now = time.now;
    if (now < d_due)
        return std::nullopt;
    Index first = now;
    while (first > std::max(past.earliest, now - d_search.most_samples) &&
           d_buffer.usable(d_buffer.input(first - 1)))
        --first;
    d_due = first + d_search.fewest_samples;
    if (now < d_due)
        return std::nullopt;
    d_folded.clear();
    for (Index k = first; k < now; ++k)
        d_folded.push_back(d_buffer.input(k));

    double steps = 0;
    for (auto y = d_folded.end() - d_search.fewest_samples + 1; y < d_folded.end(); ++y)
        steps += square(y[0] - y[-1] - nearest(y[0] - y[-1]));
    if (steps < square(calm_step) * rail_count<T> * d_search.fewest_samples) {
        d_due = now + d_search.fewest_samples;
        return std::nullopt;
    }

    const Index piece = operations_a_unit * piece_samples * d_allowance.peak;
    Index left = piece;
    auto found = d_search.run(d_folded, left);
    d_due = now + std::max(piece_samples, pay(piece - left, now));
    if (!found)
        return std::nullopt;

    const std::vector<S>& x = found->samples;
    first = now - static_cast<Index>(x.size());
    for (Index k = first; k < now; ++k)
        d_buffer.write(k, x[k - first], unverified);
    centre(d_buffer, first, now);
    d_model = found->model;
    const double sigma = std::sqrt(d_model.power(&x[d_model.order], x.data() + x.size()));
    return Start{&d_model,     overfit * sigma,
                 first,        past.at_rest ? Constant::from_rest : Constant::by_mean,
                 Anchor::none, now};
}

#define INSTANTIATE(T) template class LearningStart<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
