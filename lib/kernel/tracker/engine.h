// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder's life cycle.
//
//     from        to          when                                             by
//     acquiring   verifying   a way of starting proposes a run                 begin_run
//     verifying   locked      the verifier passes it                           lock
//     locked      verifying   outliers came too close together to be trusted   demote
//     verifying   acquiring   the verifier or the tracker gives it up          lose
//     locked      acquiring   the tracker gives it up                          lose
//     any         acquiring   the stream breaks                                restart
//     any         acquiring   the input is clipped                             reject_clipped
#pragma once

#include "kernel/tracker/acquisition/acquisition.h"
#include "kernel/tracker/acquisition/backfill.h"
#include "kernel/tracker/acquisition/verifier.h"
#include "kernel/tracker/buffer/filler.h"
#include "kernel/tracker/monitors/clipping.h"

namespace gr::unlimited::kernel::tracker
{

/// Sample k is final once sample k + `delay` has been taken in.
template <class T>
class Engine
{
public:
    /// `why` marks the samples before the first lock.
    Engine(const Buffer<T>& buffer, const Design& design, Index delay, Reason why,
           Allowance allowance);
    Engine(const Engine&) = delete;

    /// How many samples before now() the buffer must hold.
    static Index memory(const Design& design, Index delay);

    /// Takes in at least one sample and at most those before `end`. The samples that became final
    /// must be read before the next call, which keeps the output independent of the chunks.
    void advance(Index end);

    /// Takes a whole record of `count` samples, and finishes.
    void run(Index count);

    /// The next sample does not continue those before it.
    void restart(Reason why);

    /// No more samples will come: makes all of them final.
    void finish();

    /// How many of the latest samples another unfolder could take over.
    Index locked_for() const;
    /// The buffer holds `size` such samples. Tracks them again, and goes on with their run if these
    /// settings suit it too. Else it acquires anew, and returns false.
    bool take_over(Index size);

    Index now() const { return d_time.now; }
    /// The buffer holds counts and marks up to here.
    Index decided() const;
    /// Whoever takes the samples out chooses the runs' constants, and removes them from here.
    Runs& runs() { return d_runs; }
    /// The square that the errors seldom passed, as last measured in lock.
    double peak_power() const { return d_peak_power; }

private:
    enum class State { acquiring, verifying, locked };

    struct Present {
        Index first = 0;
        Index tracked_from = 0; ///< The samples before this came from its start.
        Constant constant = Constant::by_mean;
        double worst_sigma = 0; ///< The largest rms error that it was tracked with.
    };

    // What happens in each state.
    void acquire();
    void verify();
    void track();

    // The transitions.
    void begin_run(const Start& start);
    void lock();
    void demote(const Loss& loss);
    void lose(const Loss& loss);
    void reject_clipped();

    Index due() const;
    void distrust_poorer_model(Index end);
    void measure_margin();
    void extend_back();
    void announce(Span samples);
    bool glimpsed() const;
    void blame_converter();

    const Buffer<T>& d_buffer;
    const Design& d_design;
    Timeline d_time;
    Acquisition<T> d_acquisition;
    Tracker<T> d_tracker;
    Verifier<T> d_verifier;
    Backfill<T> d_backfill;
    Filler<T> d_filler;
    ClippingDetector<T> d_clipping;

    State d_state = State::acquiring;
    Past d_past;
    Present d_run;
    Runs d_runs;
    Index d_due; ///< When to acquire or verify next.
    Index d_blamed_until = 0, d_margin_due = 0;
    double d_peak_power = 0.25;
};

} // namespace gr::unlimited::kernel::tracker
