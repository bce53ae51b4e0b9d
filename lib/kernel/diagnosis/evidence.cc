// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/diagnosis/evidence.h"

namespace gr::unlimited::kernel::diagnosis
{
namespace
{

/// Without a fault, a record counts as whole if it lacks less than this share.
constexpr double odd_samples = 0.01;

constexpr Index half = stretch_length / 2;

/// The last `stretch_length` samples of `earlier` and `input` together.
template <class T>
Stretch ending(const Stretch& earlier, const T* input, Index count)
{
    const Index taken = std::min(count, stretch_length);
    Stretch result(input + count - taken, taken);
    const Index kept = std::min(earlier.size(), stretch_length - taken) * result.rails;
    result.values.insert(result.values.begin(), earlier.values.end() - kept, earlier.values.end());
    for (Index gap : earlier.gaps)
        if (const Index at = gap + result.size() - count - earlier.size(); at > 0)
            result.gaps.push_back(at);
    return result;
}

/// Fourth powers weigh a few large jumps above much small noise.
double liveliness(const Stretch& stretch)
{
    double sum = 0;
    for (std::size_t i = stretch.rails; i < stretch.values.size(); ++i)
        if (const double jump = stretch.values[i] - stretch.values[i - stretch.rails];
            std::isfinite(jump))
            sum += square(square(jump));
    return sum;
}

} // namespace

void Tally::add(const Mark* marks, Index count)
{
    for (Index from = 0, to; from < count; from = to) {
        to = end_of_mark(marks, from, count, marks[from]);
        const bool missing = !recovered(marks[from]);
        if (missing) {
            d_lost += to - from;
            d_by_reason[marks[from] & reason_bits] += to - from;
            d_breaks += !d_in_break;
        }
        d_repaired += marks[from] == repaired_mark ? to - from : 0;
        d_in_break = missing;
    }
    d_samples += count;
}

bool Tally::needs_advice() const
{
    for (Mark reason = 0; reason < d_by_reason.size(); ++reason)
        if (d_by_reason[reason] > 0 && is_fault(reason_of(reason)))
            return true;
    return d_lost > odd_samples * d_samples;
}

template <class T>
void Evidence::add(const T* input, const Mark* marks, Index count, bool folds)
{
    d_folds |= folds;
    for (Index done = 0; done < count;) {
        const Index size = std::min(count - done, half - d_tally.samples() % half);
        d_tally.add(marks + done, size);
        done += size;
        if (d_tally.samples() % half)
            break;
        const Index lost = d_tally.lost() - d_lost_before[0];
        if (d_tally.samples() >= stretch_length && lost > d_worst.lost)
            d_worst = {ending(d_recent, input, done), lost, d_tally.samples() == stretch_length};
        if (d_tally.samples() == stretch_length)
            d_opening = d_worst;
        if (!d_folds && d_tally.samples() >= stretch_length) {
            Stretch latest = ending(d_recent, input, done);
            if (const double found = liveliness(latest); found > d_liveliness)
                d_liveliest = std::move(latest), d_liveliness = found;
        }
        d_lost_before = {d_lost_before[1], d_tally.lost()};
    }
    d_recent = ending(d_recent, input, count);
}

Excerpt Evidence::worst() const
{
    const Index lost = d_tally.lost() - d_lost_before[0];
    if (lost > d_worst.lost)
        return {d_recent, lost, d_tally.samples() <= stretch_length};
    return d_worst;
}

const Stretch* Evidence::liveliest() const
{
    return d_folds ? nullptr : liveliness(d_recent) >= d_liveliness ? &d_recent : &d_liveliest;
}

#define INSTANTIATE(T) template void Evidence::add(const T*, const Mark*, Index, bool);
UNLIMITED_FOR_EACH_SAMPLE(INSTANTIATE)

} // namespace gr::unlimited::kernel::diagnosis
