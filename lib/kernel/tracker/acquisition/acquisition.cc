// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/tracker/acquisition/acquisition.h"

#include "kernel/tracker/acquisition/blind_start.h"
#include "kernel/tracker/acquisition/continuation.h"
#include "kernel/tracker/acquisition/handover_start.h"
#include "kernel/tracker/acquisition/rest_start.h"

namespace gr::unlimited::kernel::tracker
{
namespace
{

/// Attempts that are fewer samples apart see nearly the same trial samples.
constexpr Index shortest_pause = trial_samples / 4;

/// A learned spectrum has many models to try. They get a share of what the search may spend.
constexpr Index search_to_bank = 8;

/// What a first verification takes from the work budget, as timed against the fast path.
constexpr Index verification_cost = 4096;

} // namespace

template <class T>
Acquisition<T>::Acquisition(const Buffer<T>& buffer, const Design& design, Allowance allowance)
    : d_candidates(buffer, design)
{
    // Those that know most come first.
    d_methods.push_back(std::make_unique<HandoverStart<T>>(d_candidates));
    d_methods.push_back(std::make_unique<RestStart<T>>(d_candidates));
    d_methods.push_back(std::make_unique<Continuation<T>>(d_candidates));
    d_methods.push_back(std::make_unique<BlindStart<T>>(d_candidates));
    if (design.problem.policy.learns) {
        d_learning.emplace(buffer, design.problem, allowance);
        d_rate += allowance.lasting / search_to_bank;
    }
}

template <class T>
std::optional<Start> Acquisition<T>::attempt(const Timeline& time, Past& past)
{
    if (d_learning)
        if (const auto start = d_learning->propose(time, past); start || time.now < d_methods_due)
            return start;
    d_candidates.budget.earn(d_rate * (time.now - std::exchange(d_earned_until, time.now)));
    for (const auto& method : d_methods)
        if (const auto start = method->propose(time, past))
            return start;
    return std::nullopt;
}

template <class T>
void Acquisition<T>::pay_for_verification()
{
    d_candidates.budget.spend(verification_cost);
}

template <class T>
void Acquisition<T>::refill_budget()
{
    d_candidates.budget.refill();
    if (d_learning)
        d_learning->refresh();
}

template <class T>
Index Acquisition<T>::first_attempt(const Timeline& time, const Past& past)
{
    const Index blind = past.earliest + window(d_candidates.design.bank[0]) + trial_samples;
    return d_methods_due = std::max(
               {blind, past.last_run ? continuable_at(d_candidates.bank, past) : 0, time.now + 1});
}

template <class T>
Index Acquisition<T>::next_attempt(const Timeline& time)
{
    if (d_methods_due <= time.now)
        d_methods_due =
            time.now + std::max(d_candidates.budget.overdraft() / d_rate, shortest_pause);
    return std::clamp(d_learning ? d_learning->due() : never, time.now + 1, d_methods_due);
}

#define INSTANTIATE(T) template class Acquisition<T>;
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::tracker
