// SPDX-License-Identifier: GPL-3.0-or-later
// Faults come in crowds, so those of the last samples set how the next ones are judged.
#pragma once

#include "kernel/tracker/monitors/margins.h"

namespace gr::unlimited::kernel::tracker
{

class RecentFaults
{
public:
    void note_fault(Index at) { d_fault_until = at + memory; }
    void note_blatant_outlier(Index at) { d_outlier_until = at + memory; }
    void note_gap(Index at) { d_gap_until = at + gap_memory; }

    bool expects_outliers(Index now) const { return now < d_outlier_until; }
    bool expects_gap(Index now) const { return now < d_gap_until; }

    Sensitivity sensitivity(Index now) const
    {
        return now < d_fault_until     ? after_fault
               : expects_outliers(now) ? after_outlier
                                       : usual_sensitivity;
    }
    /// Until when the same errors count as surprises.
    Index steady_until(Index now) const { return now < d_fault_until ? d_fault_until : never; }

private:
    /// For this many samples after a fault, bench/gaps.py finds these limits to miss fewer gaps, at
    /// a false alarm in some 400,000 samples.
    static constexpr Index memory = 1 << 16;
    static constexpr Sensitivity after_fault{3.8, 11, 13};
    /// A blatant outlier makes further outliers likelier, but not gaps.
    static constexpr Sensitivity after_outlier{usual_sensitivity.surprise, after_fault.erasure,
                                               usual_sensitivity.alarm};
    /// The real capture of bench/logged_sine.py has a gap in 220 samples.
    static constexpr Index gap_memory = 1024;

    Index d_fault_until = 0, d_outlier_until = 0, d_gap_until = 0;
};

} // namespace gr::unlimited::kernel::tracker
