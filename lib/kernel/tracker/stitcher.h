// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses, for each sample that is about to leave, who has unfolded it: the steady tracker, the
// adaptive decoder or nobody. It joins their fold counts, and says where the constant is open.
#pragma once

#include "kernel/tracker/adaptive/decoder.h"
#include "kernel/tracker/engine.h"

#include <memory>

namespace gr::unlimited::kernel::tracker
{

template <class T>
class Stitcher
{
public:
    using S = Wide<T>;

    /// The samples up to `end`.
    struct Stretch {
        Index end;
        const Buffer<T>* source; ///< Holds their marks, and their counts less `offset()`,
        bool as_they_came;       ///< unless these are all 0.
        std::optional<Run> run;  ///< One whose constant is to be chosen now.
        Reason jump;             ///< Unlocks the first, whose count need not follow the last.
    };

    /// It sees `delay` samples beyond each one that leaves.
    Stitcher(const Buffer<T>& tracked, const Design& design, Engine<T>& engine, Index delay,
             Allowance allowance);

    /// The next samples, from `k` and up to `to` at most. With `last`, no more will arrive.
    Stretch next(Index k, Index to, bool last);

    /// What the source of sample `k` holds of its run, from `from` on.
    Span run_around(Index k, Index from) const;

    /// If the steady tracker goes on with a decoded `run` for longer, makes those its samples, and
    /// returns how far they lie below the decoder's.
    std::optional<S> look_beyond(Run& run) const;

    S offset() const { return d_offset; }
    void move(S folds) { d_offset += folds; }

    /// Whether the last sample to leave was the steady tracker's, in lock.
    bool steady() const { return d_mode == Mode::steady; }
    bool decoding() const { return d_mode == Mode::decoded; }
    /// Goes on from another's steady run, which holds the samples before `k`.
    void resume(Index k);

    /// How many samples have taken the decoder.
    Index decoded() const { return d_decoded; }
    /// The square that the errors seldom passed, as last measured in lock.
    double peak_power() const;

private:
    enum class Mode { steady, guessed, decoded, as_they_came };

    Sight sight(Index k, bool last) const;
    void enter(Mode mode, Index k);
    bool steady_takes_over(Index k) const;
    void take_decoded(Index k, Stretch& stretch);
    void leave_decoder(Index k, Stretch& stretch);
    void choose_mode(Index k, const Sight& sight, Stretch& stretch);
    void note_loss(Index k, Mark mark);
    bool losses_are_faults() const;
    Mode through_noise(Index k, const Sight& sight, Stretch& stretch);
    bool decode(Index locked_from, Index k, const Sight& sight);
    bool is_short(Index k, const Sight& sight) const;
    bool affordable(Index k);
    bool only_noise(Index k, const Sight& sight);

    const Buffer<T>& d_tracked;
    const Design& d_design;
    Engine<T>& d_engine;
    const Index d_delay;
    const Allowance d_allowance;
    std::unique_ptr<Decoder<T>> d_decoder;
    WorkBudget d_budget;

    Mode d_mode = Mode::guessed;
    Index d_since = 0;         ///< The mode began here,
    Index d_until = 0;         ///< and holds until here, unless the steady tracker locks.
    Index d_broken_at = 0;     ///< Nothing before this continues into the present.
    Index d_unsteady_from = 0; ///< The steady tracker has locked on nothing since.
    bool d_in_run = false;     ///< But those samples are only in doubt.
    Index d_run_since = 0;     ///< From here on the samples have left as part of one steady run.
    Index d_lost_at = -never;
    int d_quick_losses = 0;
    Index d_earned_until = 0, d_noise_until = 0, d_decoded_until = 0, d_decoded = 0;
    bool d_margin_is_decoded = false;
    S d_offset = 0;
    Run d_announced{0, {0, 0}, Constant::none}; ///< The steady tracker's latest.
};

} // namespace gr::unlimited::kernel::tracker
