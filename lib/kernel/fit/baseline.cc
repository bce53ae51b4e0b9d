// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/fit/baseline.h"

#include <utility>

namespace gr::unlimited::kernel::fit
{
namespace
{

/// A mean is firmly not zero at this many standard errors, and overrules an unsure bridge at fewer.
constexpr double firmly = 4, contradiction = 2;

/// Silence lasts so many samples, this near the centre, and within so many times the noise's rms.
/// One slow wave in several hundred begins like that.
constexpr Index shortest_silence = 48;
constexpr double near_centre = 0.05, silent_deviations = 6;

} // namespace

Baseline::Baseline(const Design& design, const Samples& samples, const Runs& runs)
    : d_design(design), d_samples(samples), d_runs(runs)
{
}

void Baseline::take_over(const Baseline& earlier, double last)
{
    d_former = earlier.d_former;
    remember(earlier);
    take_over(last, earlier.d_holds);
}

void Baseline::take_over(double last, bool holds)
{
    d_holds = holds;
    d_handed = last;
}

double Baseline::value(Index k) const
{
    return d_samples[k].value() - (d_design.random_sizes ? 0 : d_samples[k].excess);
}

Level Baseline::level(bool ongoing) const
{
    const double swing = d_seen.high - d_seen.low;
    const Level found = d_seen.mean.level(swing, ongoing);
    return {found.mean + d_offset, swing > quiet_range ? found.error : HUGE_VAL};
}

double Baseline::firm_mean() const
{
    const auto [mean, error] = level();
    return std::abs(mean) > firmly * error ? mean : 0;
}

void Baseline::gather()
{
    double sum = 0;
    Index count = 0, room = d_seen.mean.room();
    for (; d_read < d_runs.firm(); ++d_read) {
        const Sample& sample = d_samples[d_read];
        // A likely constant is checked apart only once there is a mean to check it against.
        if (sample.constant != Constant::same && d_read != d_begun &&
            (sample.constant == Constant::lost || d_holds || level().error < settled_error))
            break;
        if (!sample.linked)
            continue;
        const double x = value(d_read);
        d_seen.low = std::min(d_seen.low, x);
        d_seen.high = std::max(d_seen.high, x);
        sum += x;
        if (++count == room) {
            d_seen.mean.add(std::exchange(sum, 0), std::exchange(count, 0));
            room = d_seen.mean.room();
        }
    }
    if (count > 0)
        d_seen.mean.add(sum, count);
}

void Baseline::judge()
{
    const Level found = level();
    d_offset -= found.less({d_former.value_or(0), 0}).firm_folds();
    d_holds = d_seen.mean.size() >= settling_samples && found.error < settled_error;
    d_seen.next_look = d_seen.mean.size() + d_seen.mean.size() / 4;
}

void Baseline::look(Index next)
{
    d_read = std::max(d_read, next);
    gather();
    if (!d_holds && d_seen.mean.size() > d_seen.next_look)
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

// A mean that only chance, or the errors of fitted sizes, have moved is nothing to return to.
void Baseline::remember(const Baseline& from)
{
    const auto [mean, error] = from.level();
    if (error >= settled_error || (d_design.random_sizes && d_former))
        return;
    const double former = d_former.value_or(0);
    d_former = std::abs(mean - former) > firmly * error ? mean : former;
}

void Baseline::begin(Index k)
{
    const Sample& sample = d_samples[k];
    if (d_read > k)
        return;
    d_begun = d_read = k;
    if (sample.constant == Constant::likely && d_holds && level().error >= settled_error)
        return;

    const bool inherits = d_seen.mean.size() > 0 && !sample.first;
    const bool handed = k == 0 && d_handed;
    remember(*this);
    if (sample.first && !handed)
        d_former.reset();
    d_seen = {};
    d_holds = handed ? d_holds : d_design.from_rest && k == 0;
    gather();

    // The fit follows no signal that moves by half a fold in a sample.
    if (handed)
        d_offset = std::round(*d_handed - value(0));
    else if (!d_holds && d_seen.mean.size() == 0)
        d_offset = -std::round(guess(k));
    else if (!d_holds && k == 0 && opens_in_silence())
        judge();
    else if (!d_holds)
        choose(sample, inherits);
}

// Silence at the centre is a better guess at the level than a mean that is not yet firm.
bool Baseline::opens_in_silence() const
{
    const Index first = d_design.unseen + guard;
    const double flat = silent_deviations * std::max(d_design.declared.noise, exactness);
    if (first + shortest_silence > d_runs.firm())
        return false;
    for (Index k = first; k < first + shortest_silence; ++k)
        if (!d_samples[k].linked || std::abs(value(k)) > near_centre ||
            std::abs(value(k) - value(first)) > flat)
            return false;
    return true;
}

void Baseline::choose(const Sample& first, bool inherits)
{
    const bool ongoing = d_read == d_runs.firm() && !d_samples[d_runs.decided() - 1].last;
    const Level found = level(ongoing);
    const double off = found.mean - d_former.value_or(0);
    // No mean lies further off than about the signal's rms.
    const double error = std::min(found.error, (d_seen.high - d_seen.low) / 4);
    const double guessed = first.guess * guess_unit;
    // Across a gap in time a bridge is misled, and then the mean contradicts it.
    const bool misled = std::abs(off) > 0.5 + contradiction * error;
    if (!inherits || (first.constant == Constant::lost && (guessed == 0 || misled)))
        d_offset -= std::round(off);
    else if (first.constant == Constant::lost)
        d_offset -= std::round(off / (1 + square(error / guessed)));
    else
        judge();
    d_seen.next_look = d_seen.mean.size();
}

} // namespace gr::unlimited::kernel::fit
