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

/// This many overrule a bridge that is itself unsure.
constexpr double contradiction = 2;

/// The parts of less than about two cycles of a tone have a von Neumann ratio below this.
constexpr double slow_ratio = 0.8;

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

double GrowingMean::variance() const
{
    const double mean = tapered();
    double sum = 0;
    for (int i = 0; i < d_parts; ++i)
        sum += square(d_sums[i] / d_size - mean);
    return sum / (d_parts - 1);
}

// It is 2 for independent parts, and 2 - 2ρ for parts with a correlation of ρ.
double GrowingMean::von_neumann_ratio() const
{
    double changes = 0;
    for (int i = 1; i < d_parts; ++i)
        changes += square((d_sums[i] - d_sums[i - 1]) / d_size);
    return std::fmin(changes / (d_parts - 1) / variance(), 2);
}

double GrowingMean::deviation() const
{
    if (d_parts < 4)
        return HUGE_VAL;
    const double ratio = von_neumann_ratio(), independent = d_parts * ratio / (4 - ratio);
    return std::sqrt(variance() / independent);
}

double GrowingMean::doubt() const
{
    return d_parts < 8 || von_neumann_ratio() < slow_ratio ? HUGE_VAL : firmly * deviation();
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
    return std::abs(mean) > d_mean.doubt() ? mean : 0;
}

bool Baseline::gather()
{
    bool grown = false;
    for (; d_seen < d_runs.firm(); ++d_seen) {
        const Sample& sample = d_samples[d_seen];
        if (sample.level != Level::same && d_seen != d_begun &&
            (sample.level == Level::lost || d_holds || d_mean.doubt() < 0.5))
            break;
        if (sample.linked)
            grown |= d_mean.add(value(d_seen));
    }
    return grown;
}

void Baseline::judge()
{
    const double off = d_mean.tapered() + d_offset - d_former.value_or(0);
    const double doubt = d_mean.doubt();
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
    const bool known = d_mean.doubt() < 0.5, inherits = !d_mean.empty() && !sample.first;
    if (sample.level == Level::likely && d_holds && !known)
        return;
    // A mean that fitted sizes have moved is nothing to return to.
    if (known && !(d_design.random_sizes && d_former) &&
        std::abs(d_mean.tapered() + d_offset - d_former.value_or(0)) > d_mean.doubt())
        d_former = d_mean.tapered() + d_offset;
    else if (known)
        d_former = d_former.value_or(0);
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
    // Across a gap in time a bridge is misled, and then the mean contradicts it.
    const double deviation = d_mean.deviation(), guessed = sample.guess * guess_unit;
    const bool misled = std::abs(off) > 0.5 + contradiction * deviation;
    if (!inherits || (sample.level == Level::lost && (guessed == 0 || misled)))
        d_offset -= std::round(off);
    else if (sample.level == Level::lost)
        d_offset -= std::round(off / (1 + square(deviation / guessed)));
    if (inherits || !whole)
        judge();
}

} // namespace gr::unlimited::kernel::fit
