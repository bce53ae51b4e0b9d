// SPDX-License-Identifier: GPL-3.0-or-later
// Unfolds what the steady tracker could not: onsets, spikes, bursts and the silence between them.
#pragma once

#include "kernel/tracker/adaptive/proof.h"
#include "kernel/tracker/adaptive/reins.h"
#include "kernel/tracker/adaptive/seams.h"
#include "kernel/tracker/buffer/storage.h"

namespace gr::unlimited::kernel::tracker
{

/// The most samples that are decoded at once. More would reach over no further bursts in
/// bench/recordings.py. With fewer than the second, a backward search has nothing to learn from.
constexpr Index longest_window = 1 << 15, shortest_two_way = 256;

/// So many samples of a window, at most, only serve to decide those before them.
constexpr Index lookahead = 2048;

/// Under a declared spectrum the steady tracker is back within so many samples after a fault. It is
/// the better judge of gaps, so until then the decoder only guesses.
constexpr Index longest_fault = 1024;

/// What may be read as a sample is about to leave.
struct Sight {
    Index oldest;  ///< The first sample that continues into it.
    Index tracked; ///< The steady tracker has decided the samples before this,
    Index end;     ///< and those before this have arrived.
    bool last;     ///< No more will continue them.
};

/// It reads the steady tracker's buffer and writes its own, whose counts continue those.
template <class T>
class Decoder
{
public:
    static constexpr int rails = rail_count<T>;

    /// `delay` is how far it can see beyond the next sample to leave.
    Decoder(const Buffer<T>& tracked, const Design& design, Index delay);

    /// The next sample to decode is `k`. Those before it left as the steady tracker has them, and
    /// from `locked_from` on in one locked run.
    /// It has locked on none since `lost_at`.
    void open(Index locked_from, Index k, Index lost_at);

    /// Decodes from `k` on, and returns up to where that is final. It may be `k`.
    Index decode(Index k, const Sight& sight);

    /// Unlocks the final sample `k` if the steady tracker knows of a fault there, or not long
    /// before.
    void defer(Index k);

    const Buffer<T>& decoded() const { return d_decoded; }
    Seams<rails>& seams() { return d_seams; }

    bool locked(Index k) const { return recovered(d_decoded.mark_at(k)); }
    /// Whether the steady tracker had locked on sample `k` when it was decoded,
    bool saw_lock(Index k) const { return d_passage[k].steady; }
    /// and whether it now has the same last steps before `k`.
    bool agrees(Index k) const;

    /// Whether the last final sample is still part of a signal.
    bool alive() const { return d_alive; }
    /// Gaussian errors of this rms would cost as much as the latest locked samples do, or 0.
    double sigma() const { return d_sigma; }

private:
    using S = Wide<T>;

    Window frame(Index k, const Sight& sight) const;
    void read(Index from, Index to, Index tracked);
    void write(const Window& window, Index k, Index final);
    bool spans_a_step() const;
    Mark mark_for(const Window& window, Index k);

    const Buffer<T>& d_tracked;
    const Design& d_design;
    const Index d_window;
    Passage<rails> d_passage;
    Proof<S> d_proof;
    Reins<S> d_reins;
    Seams<rails> d_seams;
    Storage<T> d_storage;
    Buffer<T>& d_decoded = d_storage.buffer;

    Index d_oldest = 0;           ///< The steps after this sample have been in the passage.
    Reason d_why = Reason::none;  ///< Marks the samples before the first lock.
    Reason d_flaw = Reason::none; ///< The converter's.
    Index d_flaw_until = 0, d_lost_at = 0;
    Limits d_inputs{};     ///< Their range, on the first rail.
    bool d_folded = false; ///< Their counts have changed.
    bool d_alive = false;
    double d_sigma = 0;
};

} // namespace gr::unlimited::kernel::tracker
