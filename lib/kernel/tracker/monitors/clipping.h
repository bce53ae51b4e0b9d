// SPDX-License-Identifier: GPL-3.0-or-later
// Notices input that was clipped, as by an ordinary converter, and not folded.
#pragma once

#include "kernel/tracker/buffer/buffer.h"
#include "kernel/tracker/buffer/timeline.h"

#include <array>

namespace gr::unlimited::kernel::tracker
{

/// Whether nearly all of the unfolded samples at `x` lie on the converter's last codes, on some
/// rail. That is no proof of clipping, but nor is there anything to lock on.
template <class S>
bool pinned(const S* x, int count, const Problem& problem);

/// It reads the input alone, for flat tops: three or more equal samples at an end of the range,
/// with sides too steep for a smooth peak. With q the quantizer's step, chance makes one of L
/// samples at a rate of about q^L. The statistic is a CUSUM over the flat tops of one value:
///
///     S ← max(0, S + L ln(1/q) - ln(samples since the last) - a margin).
///
/// A folding converter may clip its own noise, half the time at most. So where the sides are no
/// deeper than the noise, q is 1/2.
///
/// A jump straight to the other end of the range is a fold, for all that one can tell. So a signal
/// that is clipped to nearly a square wave shows only by the samples that fall within its edges.
/// One that is too fast to have flat tops shows by the share of its samples at the two ends.
template <class T>
class ClippingDetector
{
public:
    /// So many samples on each side of a flat top are taken to be clipped too.
    static constexpr Index reach = 1 << 13;

    ClippingDetector(const Buffer<T>& buffer, const Problem& problem);

    /// The number of samples at which the next alarm falls, if that is no more than `end`. It is
    /// the same until it is taken.
    Index next_alarm(Index end);
    void take_alarm() { d_alarm = never; }

private:
    struct Rail {
        rail_t<T> value = 0; ///< Of the latest flat top.
        Index length = 0;    ///< While it lasts.
        double entry = 0;    ///< How far below it the signal was, two samples before.
        bool jumped = false; ///< It came straight from the other half of the range.
        // For the upper and the lower end of the range.
        std::array<rail_t<T>, 2> counted{};
        std::array<Index, 2> counted_at{};
        std::array<double, 2> nats{};
    };

    rail_t<T> input(int rail, Index k) const { return as_rails(d_buffer.input_at(k))[rail]; }
    double depth(int rail, Index k) const;
    void scan(Index end);
    bool crowded(int rail, Index end) const;
    bool examine(int rail, Index k);
    bool leave_top(int rail, Index k);
    void measure_step(int rail, Span samples);
    double noise(int rail, Index end) const;
    bool count(int rail, double sides, Index k);

    const Buffer<T>& d_buffer;
    const bool d_step_known;
    double d_step; ///< The quantizer's, in fold steps.
    rail_t<T> d_range_end;
    std::array<Rail, rail_count<T>> d_rails;
    Index d_scanned, d_alarm = never;
};

} // namespace gr::unlimited::kernel::tracker
