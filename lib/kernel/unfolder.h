// SPDX-License-Identifier: GPL-3.0-or-later
// The unfolder as blocks and arrays use it. The settings choose its kernel: the tracker in
// `tracker/` where folds are instant and of known size, and otherwise the fit in `fit/`.
#pragma once

#include "kernel/calibration/chain.h"
#include "kernel/method.h"

namespace gr::unlimited::kernel
{

namespace tracker
{
struct Design;
}
namespace fit
{
struct Design;
}

/// The settings, checked, and the design that follows from them. Threads may share one.
class Prepared
{
public:
    /// Throws std::invalid_argument, naming the parameter and its range.
    Prepared(const unfolder_settings& settings, bool iq);

    /// As completed by the calibration, and with a number for `auto_delay`.
    const unfolder_settings& settings() const { return d_settings; }

    /// The tracker's findings take longer, so these may lack them.
    const Figures& design_figures() const { return d_figures; }
    Figures figures() const;

    /// Every sample stays open to revision until the end, and `delay` plays no part. The output
    /// must have counts.
    template <class T>
    Outcome unfold_record(const T* y, Index count, Output<T> output) const;

    /// The stream keeps what it needs of the design. Throws std::invalid_argument if the delay is
    /// too short for the fit.
    template <class T>
    std::unique_ptr<MethodStream<T>> stream(Reason why) const;

private:
    unfolder_settings d_settings;
    bool d_iq;
    Chain d_chain;
    // One of the two.
    std::shared_ptr<const tracker::Design> d_tracker;
    std::shared_ptr<const fit::Design> d_fit;
    Figures d_figures;
};

/// Unfolds an endless stream in constant memory. Output k belongs to input k - delay, whatever
/// the chunks.
template <class T>
class Unfolder
{
public:
    using Output = kernel::Output<T>;

    /// `why` marks the samples before the first lock.
    explicit Unfolder(std::shared_ptr<const Prepared> prepared, Reason why = Reason::acquiring);
    explicit Unfolder(const unfolder_settings& settings, Reason why = Reason::acquiring);

    void process(const T* input, Index count, Output output);

    /// The next input does not continue those before it.
    void restart(Reason why) { d_stream->restart(why); }

    /// Ends the stream, and gives its last `delay` samples.
    void flush(Output output);

    /// Ends `earlier`, an unfolder of the same delay, and begins the output with its last samples.
    /// The constant and the lock carry over, if the new settings suit the signal.
    void succeed(Unfolder& earlier);

    const Prepared& prepared() const { return *d_prepared; }
    int delay() const { return d_prepared->settings().delay; }
    Figures figures() const { return d_prepared->figures(); }

    /// By how many dB the errors could grow before lock is lost, as last measured in lock.
    double margin() const { return d_stream->margin(); }

private:
    void note_ending(Index count, Output output);
    void give_inherited(Index count, Output output);

    std::shared_ptr<const Prepared> d_prepared;
    std::unique_ptr<MethodStream<T>> d_stream;

    // The last samples of the unfolder that this one succeeds, from `d_given` on.
    std::vector<T> d_samples;
    std::vector<std::int32_t> d_counts;
    std::vector<Mark> d_marks;
    std::vector<std::uint8_t> d_firm;
    Index d_given;

    std::optional<Ending> d_ending;
    Index d_unlocked_for = 1 << 30;
    bool d_was_firm = false;
};

// Each changes one setting until the margin is 0 dB; empty if no value gets there.
std::optional<double> min_samp_rate(const unfolder_settings& settings, bool iq);
std::optional<int> min_bits(const unfolder_settings& settings, bool iq);
std::optional<double> largest_amplitude(const unfolder_settings& settings, bool iq);

} // namespace gr::unlimited::kernel
