// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/baseline.h"

#include <numeric>

namespace gr::unlimited::kernel::fit
{
namespace
{

using unfold::square;

/// Evidence is firm at this many standard errors, which come from as few as 8 parts.
constexpr double firmly = 4;

} // namespace

bool GrowingMean::add(double value)
{
    d_sums[d_parts] += value;
    if (++d_filled < d_size)
        return false;
    d_filled = 0;
    if (++d_parts + 1 == static_cast<int>(d_sums.size())) {
        d_parts /= 2;
        d_size *= 2;
        for (int i = 0; i < d_parts; ++i)
            d_sums[i] = d_sums[2 * i] + d_sums[2 * i + 1];
        std::fill(d_sums.begin() + d_parts, d_sums.end(), 0.0);
    }
    return true;
}

double GrowingMean::plain() const
{
    return std::accumulate(d_sums.begin(), d_sums.end(), 0.0) / (d_parts * d_size + d_filled);
}

double GrowingMean::tapered() const
{
    double sum = 0, total = 0;
    for (int i = 0; i < d_parts; ++i) {
        sum += (i + 0.5) * (d_parts - i - 0.5) * d_sums[i];
        total += (i + 0.5) * (d_parts - i - 0.5) * d_size;
    }
    return d_parts ? sum / total : plain();
}

// Independent parts differ from their neighbours by twice their variance (von Neumann's ratio).
double GrowingMean::deviation() const
{
    if (d_parts < 8)
        return HUGE_VAL;
    const double mean = tapered() * d_size;
    double spread = 0, changes = 0;
    for (int i = 0; i < d_parts; ++i) {
        spread += square(d_sums[i] - mean);
        changes += i ? square(d_sums[i] - d_sums[i - 1]) : 0;
    }
    return changes < spread ? HUGE_VAL : std::sqrt(spread / (d_parts * (d_parts - 1.0))) / d_size;
}

Baseline::Baseline(const Design& design, const Samples& samples, const Runs& runs)
    : d_design(design), d_samples(samples), d_runs(runs)
{
}

double Baseline::value(Index k) const
{
    return d_samples[k].value() - (d_design.random_sizes ? 0 : d_samples[k].excess);
}

double Baseline::firm_mean() const
{
    if (d_mean.empty())
        return 0;
    const double mean = d_mean.tapered() + d_offset;
    return std::abs(mean) > firmly * d_mean.deviation() ? mean : 0;
}

bool Baseline::gather()
{
    bool grown = false;
    for (; d_seen < d_runs.firm(); ++d_seen) {
        const Sample& sample = d_samples[d_seen];
        if (sample.level != Level::same && d_seen != d_begun &&
            (sample.level == Level::lost || d_holds || firmly * d_mean.deviation() < 0.5))
            break;
        if (sample.linked)
            grown |= d_mean.add(value(d_seen));
    }
    return grown;
}

void Baseline::judge()
{
    const double off = d_mean.tapered() + d_offset - d_former.value_or(0);
    const double doubt = firmly * d_mean.deviation();
    if (std::abs(off) - doubt > 0.5)
        d_offset -= std::round(off);
    d_holds = std::abs(off - std::round(off)) + doubt < 0.5;
}

void Baseline::look(Index next)
{
    d_seen = std::max(d_seen, next);
    if (gather() && !d_holds)
        judge();
}

// Where nothing is locked, the fit's guesses have to do.
double Baseline::guess(Index k) const
{
    const Index end = std::min(k + Design::context, d_runs.decided());
    double sum = 0;
    for (Index i = k; i < end; ++i)
        sum += value(i);
    return sum / (end - k);
}

void Baseline::begin(Index k)
{
    const Sample& sample = d_samples[k];
    if (d_seen > k)
        return;
    d_begun = d_seen = k;
    const bool known = firmly * d_mean.deviation() < 0.5,
               inherits = !d_mean.empty() && !sample.first;
    if (sample.level == Level::likely && d_holds && !known)
        return;
    // A mean that fitted sizes have moved is nothing to return to.
    if (known && !(d_design.random_sizes && d_former))
        d_former = d_mean.tapered() + d_offset;
    if (sample.first)
        d_former.reset();

    d_mean = {};
    d_holds = d_design.from_rest && k == 0;
    gather();
    if (d_holds)
        return;
    if (d_mean.empty()) {
        d_offset = -std::round(guess(k));
        return;
    }
    const bool whole = d_seen < d_runs.firm() || d_samples[d_runs.decided() - 1].last;
    const double off =
        (whole ? d_mean.plain() : d_mean.tapered()) + d_offset - d_former.value_or(0);
    if (!inherits ||
        (sample.level == Level::lost && std::abs(off) > 0.5 + square(d_mean.deviation())))
        d_offset -= std::round(off);
    if (inherits || !whole)
        judge();
}

} // namespace gr::unlimited::kernel::fit
