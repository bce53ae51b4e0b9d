// SPDX-License-Identifier: GPL-3.0-or-later
// One rail's samples on their way from the fit to the output.
#pragma once

#include "kernel/tracker/buffer/buffer.h"

#include <vector>

namespace gr::unlimited::kernel::fit
{

/// What is known of the constant from a sample on.
enum class Constant : std::uint8_t {
    same,
    likely, ///< The same, unless the mean firmly says otherwise.
    lost,
};

constexpr double guess_unit = 1.0 / 16;

/// In fold steps.
struct Sample {
    double input;  ///< Centred; an estimate where it was corrupt.
    double count;  ///< Folds that are half done or more.
    double excess; ///< The sum of their fitted sizes, less their count.
    float smear;   ///< What the chain's response adds to that sum at this sample.
    Mark mark;
    /// Where the level is lost: the standard deviation of the counts' guess at it, rounded up to
    /// `guess_unit`; 0 if they make none.
    std::uint8_t guess;
    Constant constant;
    bool first : 1;  ///< The stream starts or restarts here.
    bool last : 1;   ///< It ends here, or restarts after.
    bool linked : 1; ///< Part of a locked run, or of a bridge between two.

    /// The signal up to a constant, but for the droop of AC coupling.
    double value() const { return input + count + excess + smear; }

    /// The fit explains it.
    bool explained() const { return mark == 0 || mark == repaired_mark; }
};

/// The latest samples, indexed from the stream's start.
class Samples
{
public:
    /// Holds at least `count`.
    explicit Samples(Index count)
    {
        std::size_t size = 1;
        while (size < static_cast<std::size_t>(count))
            size *= 2;
        d_ring.resize(size);
        d_mask = size - 1;
    }

    Sample& operator[](Index k) { return d_ring[k & d_mask]; }
    const Sample& operator[](Index k) const { return d_ring[k & d_mask]; }

    Index begin() const { return std::max<Index>(d_end - d_ring.size(), 0); }
    Index end() const { return d_end; }
    void push_back(const Sample& sample) { (*this)[d_end++] = sample; }

private:
    std::vector<Sample> d_ring;
    Index d_mask, d_end = 0;
};

} // namespace gr::unlimited::kernel::fit
