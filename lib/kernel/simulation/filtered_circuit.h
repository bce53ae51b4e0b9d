// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/simulation/fold_levels.h"
#include "kernel/simulation/fold_response.h"
#include <cmath>
#include <deque>
#include <memory>

namespace gr::unlimited::kernel
{

/*!
 * One rail's folding circuit with filters behind it.
 *
 * It finds when the interpolated signal crosses the threshold, and lays the filters' step response
 * there. The output is the filtered signal less those steps. Under a slew limit, what is subtracted
 * moves in many small steps.
 */
class filtered_circuit
{
public:
    static constexpr int delay = fold_response::look_ahead;

    //! Comes before the first sample, and may come again between any two.
    void configure(std::shared_ptr<const fold_response> response, const fold_levels& levels,
                   double slew_rate);

    //! In place of a NaN, the sample before is held.
    void push(double x);

    //! How many more samples must be pushed before the one that gives the first output.
    int waiting() const { return d_time > 0 ? 0 : delay - static_cast<int>(d_first.size()); }

    //! The output `delay` samples before the latest push, taken `late` samples after its time.
    double output(double late);

private:
    struct fold {
        std::int64_t sample;
        double fraction;
        double size;
    };

    static constexpr int capacity = fold_response::most_taps;

    void begin();
    void advance(double x);
    void find_folds();
    void move_to(double count, double fraction);
    void subtract(double level, double fraction);
    void slew(double from, double to, double begin, double end);
    const double* latest(std::size_t count) const { return &d_history[d_end + capacity - count]; }

    std::shared_ptr<const fold_response> d_response;
    fold_levels d_levels;
    std::vector<double> d_first;                  //!< The samples from before the first output.
    std::array<double, 2 * capacity> d_history{}; //!< A ring, stored twice so that it reads whole.
    int d_end = 0;
    std::int64_t d_time = 0;     //!< How many samples the history has taken.
    std::uint64_t d_missing = 0; //!< Bit k is set if the input was NaN k samples ago.
    double d_held = 0;
    double d_count = 0;
    double d_level = 0; //!< What is subtracted. While the circuit slews, it is not that of d_count.
    double d_slew_rate = 0;
    std::deque<fold> d_folds;
    double d_last_filtered = NAN;
};

} // namespace gr::unlimited::kernel
