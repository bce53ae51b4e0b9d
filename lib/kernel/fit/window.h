// SPDX-License-Identifier: GPL-3.0-or-later
// Fits one rail's folds in overlapping windows. Each window settles the events in its first part
// and takes them out of the samples; the next one finds the rest again.
#pragma once

#include "kernel/fit/judge.h"
#include "kernel/fit/repair.h"
#include "kernel/fit/samples.h"

namespace gr::unlimited::kernel::fit
{

class Window
{
public:
    /// `why` marks what cannot be fitted at the very start.
    Window(const Design& design, Samples& samples, Reason why);

    /// How many inputs it takes before it gives out more samples.
    int room() const { return d_layout.end - d_size; }

    /// Where the next inputs go, centred and in fold steps.
    double* next() { return &d_inputs[d_size]; }

    /// `count` inputs, at most `room()`, have been written.
    void take(int count);

    /// Gives out all samples. The next input does not continue them.
    void restart(Reason why);

    /// As last measured in lock.
    double margin() const { return d_margin; }

private:
    enum class Input : std::uint8_t { usable, unusable, lost, corrupt };

    void fit(bool last);
    Span span() const;
    void screen();
    void fill_in();
    double lean_across(int k) const;
    void find_events(const Span& span);
    Reason fit_events(int sound, double settled, int samples);
    void choose_band(int sound);
    void settle(double before);
    void settle_fold(const Event& fold, int done);
    void judge(int end, double settled, bool last);
    void fail(int k, Reason reason, bool last);
    void give_out(int end, bool last);
    void slide();

    const Design& d_design;
    const Layout d_layout;
    Samples& d_samples;
    Fitter d_fitter;
    Verdict d_verdict, d_other;
    Repair d_repair;
    Judge d_judge;
    const Band* d_band;
    double d_margin = 0;

    Reason d_why;
    int d_start; ///< Of the stream, or 0 once that has left the window.
    int d_size;
    double d_count = 0, d_excess = 0;
    double d_drift = 0; ///< The variance that fitted sizes have added to the level.

    /// What the settled events do at one sample.
    struct Settled {
        double difference, smear, count, excess;
        Input input;
        Mark mark;
    };

    std::vector<double> d_inputs;
    std::vector<Settled> d_settled;
    std::vector<double> d_differences, d_errors, d_scratch;
};

} // namespace gr::unlimited::kernel::fit
