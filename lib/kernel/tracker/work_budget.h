// SPDX-License-Identifier: GPL-3.0-or-later
// Costly work is paid for in samples, so that hopeless input slows the unfolder little and no clock
// is involved.
#pragma once

#include "kernel/numeric/scalar.h"

namespace gr::unlimited::kernel::tracker
{

/// The unit is the time that the fast path takes over one sample. Each new sample earns one.
class WorkBudget
{
public:
    /// A few milliseconds: what a refill allows to be spent at once.
    static constexpr Index burst = 1 << 20;

    explicit WorkBudget(Index capacity = burst) : d_capacity(capacity), d_balance(capacity) {}

    void earn(Index units) { d_balance = std::min(d_balance + units, d_capacity); }
    void spend(Index cost) { d_balance -= cost; }
    void cap(Index most) { d_balance = std::min(d_balance, most); }
    void refill() { d_balance = std::max(d_balance, burst); }

    /// The samples that must pass before more may be spent.
    Index overdraft() const { return std::max<Index>(-d_balance, 0); }

private:
    Index d_capacity, d_balance;
};

/// What a costly task may spend, in the same unit, which is about 2.5 ns.
struct Allowance {
    Index peak;    ///< For each sample, while the reserve lasts.
    Index lasting; ///< For each sample after that.
    Index reserve;

    /// For the search for an unknown spectrum. Nothing waits for a record, so it gets every attempt
    /// at once.
    static constexpr Allowance to_search_record() { return {1 << 18, 400, 48 * WorkBudget::burst}; }

    /// A microsecond a sample at the peak, and in the long run a quarter of that or a quarter of
    /// the time between samples, whichever is less.
    static Allowance to_search_stream(double samp_rate)
    {
        const auto lasting = static_cast<Index>(std::clamp(1e8 / samp_rate, 1.0, 100.0));
        return {400, lasting, std::max(lasting << 18, 2 * WorkBudget::burst)};
    }

    /// For the adaptive decoder: all that it needs,
    static constexpr Allowance to_decode_record() { return {0, 1 << 14, never}; }

    /// or three quarters of the time between samples, with a tenth of a second in reserve.
    static Allowance to_decode_stream(double samp_rate)
    {
        return {0, static_cast<Index>(std::clamp(3e8 / samp_rate, 1.0, 16384.0)),
                40 * WorkBudget::burst};
    }
};

} // namespace gr::unlimited::kernel::tracker
