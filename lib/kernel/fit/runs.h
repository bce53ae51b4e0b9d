// SPDX-License-Identifier: GPL-3.0-or-later
// Decides which runs of explained samples earn lock, and links each to the one before.
//
// A small residual is not enough. Folds that come faster than the chain responds leave silence or
// a slow alias, a clipped signal is flat, and so are the zeros that fill a dropout.
#pragma once

#include "kernel/fit/bridge.h"
#include "kernel/fit/design.h"

namespace gr::unlimited::kernel::fit
{

class Runs
{
public:
    Runs(const Design& design, Samples& samples);

    /// The samples in [open, needed) are about to leave. Decides on them, and on as many later
    /// ones as there is evidence for.
    void advance(Index open, Index needed);

    /// The samples before this are decided on.
    Index decided() const { return d_next; }

    /// The samples before this keep their values and their `constant`.
    Index firm() const { return d_firm; }

private:
    /// The run that begins at the next sample, as far as it is looked at.
    struct Run {
        Index end;
        bool complete; ///< Waiting would show no more of it.
        bool fails;    ///< An unexplained sample ends it.
    };

    Run look_ahead() const;
    void drop_quiet_end(Index open);
    Index refused_until(const Run& run) const;
    bool follows_failure() const;
    bool earns_lock(const Run& run) const;
    /// What the next run's values lack, to continue the run before.
    struct Link {
        Constant constant = Constant::lost;
        double count = 0, excess = 0;
        double deviation = HUGE_VAL;
    };

    void begin_run(const Run& run, Index open);
    Bridge::Gap gap_before(const Run& run) const;
    Link link(const Bridge::Gap& gap);
    void fill(Index from, Index to);
    void pass();

    const Design& d_design;
    Samples& d_samples;
    Bridge d_bridge;
    const Index d_shortest; ///< The length that a run beside a failure needs.

    Index d_next = 0, d_firm = 0;
    double d_count_shift = 0, d_excess_shift = 0;

    Index d_start = 0;     ///< Of the stream, or its latest restart.
    Index d_explained = 0; ///< Since when the samples have been.
    bool d_after_misfit = false, d_locked = false;
    Index d_run_begin = 0, d_run_end = 0; ///< The latest locked run; empty if there was none.
};

} // namespace gr::unlimited::kernel::fit
