// SPDX-License-Identifier: GPL-3.0-or-later
// Costly work is paid for in samples, so that hopeless input slows the unfolder little and no clock
// is involved.
#pragma once

#include "kernel/unfold/scalar.h"

namespace gr::unlimited::kernel::unfold
{

/// The unit is the time that the fast path takes over one sample. Each new sample earns one.
class WorkBudget
{
public:
    /// A few milliseconds: what may be spent at once.
    static constexpr Index capacity = 1 << 20;

    void earn(Index samples) { d_balance = std::min(d_balance + samples, capacity); }
    void spend(Index cost) { d_balance -= cost; }
    void refill() { d_balance = capacity; }

    /// The samples that must pass before more may be spent.
    Index overdraft() const { return std::max<Index>(-d_balance, 0); }

private:
    Index d_balance = capacity;
};

} // namespace gr::unlimited::kernel::unfold
