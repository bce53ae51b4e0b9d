// SPDX-License-Identifier: GPL-3.0-or-later
// Checks the decoder's path for erased sequences.
#pragma once

#include "kernel/tracker/adaptive/passage.h"
#include "kernel/tracker/design/design.h"

namespace gr::unlimited::kernel::tracker
{

/// An erased sequence is as cheap to code as the truth, so no margin speaks against it. But it
/// cannot begin among steps that both directions agree on. So each stretch of those must join
/// proven steps, or be examined.
template <class S>
class Proof
{
public:
    static constexpr int rails = rail_count<S>;

    explicit Proof(const Design& design) : d_design(design) {}

    /// Begins at sample `k`, which may continue a run that is `proven`.
    void open(Index k, bool proven);

    /// Leaves only proven steps firm, and takes out the erased sequences that it finds. The next
    /// window will begin at `final`.
    void apply(Passage<rails>& passage, const Window& window, Index final);

private:
    bool passes(Passage<rails>& passage, Index first, Index end);

    const Design& d_design;
    std::vector<S> d_x;
    Index d_unproven_from = 0; ///< Where the present stretch began, or `never`.
    Index d_examine_at = 0;
    bool d_unambiguous = false; ///< The amplitude bound has ruled out an erased tone in the band.
};

} // namespace gr::unlimited::kernel::tracker
