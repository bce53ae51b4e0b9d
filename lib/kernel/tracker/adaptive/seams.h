// SPDX-License-Identifier: GPL-3.0-or-later
// Cuts the decoder's path into runs, at the steps that may have slipped.
#pragma once

#include "kernel/tracker/adaptive/passage.h"
#include "kernel/tracker/buffer/runs.h"

namespace gr::unlimited::kernel::tracker
{

template <int Rails>
class Seams
{
public:
    /// `reach` is how far beyond a sample the decoder is sure to see.
    Seams(const Passage<Rails>& passage, Index reach) : d_passage(passage), d_reach(reach) {}

    /// Begins a run at sample `k`, or with Constant::kept goes on with one.
    void open(Index k, Constant constant);

    /// The steps in `window` have been decided.
    void look(const Window& window) { d_window = window; }
    /// Takes each sample in turn, once it is final.
    void take(Index k, bool locked);

    Runs& runs() { return d_runs; }
    /// Where the run that holds sample `k` ends, as far as is known.
    Index end_of_run(Index k) const;
    /// Whether the constant rests on more than a first guess.
    bool placed() const { return d_first_constant != Constant::by_mean; }

private:
    bool in_burst(Index k) const;
    bool falls_silent(Index k) const;

    const Passage<Rails>& d_passage;
    const Index d_reach;
    Window d_window{};
    Runs d_runs;
    Index d_opened_at = 0, d_run_first = 0, d_run_end = 0, d_locked_at = 0;
    Constant d_first_constant = Constant::by_mean;
    float d_tears = 0; ///< Recent torn steps, by how likely each is to have slipped.
};

} // namespace gr::unlimited::kernel::tracker
