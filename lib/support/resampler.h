// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/low_pass.h"
#include <algorithm>
#include <complex>
#include <cstdint>
#include <memory>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

namespace gr::unlimited
{

//! The reconstruction filter in polyphase form.
class filter_bank
{
public:
    explicit filter_bank(const kernel::low_pass& design)
        : up(design.interpolation()), down(design.decimation()), reach(design.reach()),
          d_length(2 * reach + 1), d_stride(aligned_length(d_length)), d_taps(up * d_stride)
    {
        const std::vector<double> taps = design.taps();
        for (int phase = 0; phase < up; ++phase)
            for (int k = 0; k < d_length; ++k)
                d_taps[phase * d_stride + k] = taps[(d_length - 1 - k) * up + phase];
    }

    //! The filtered signal phase/up samples after `centre`, around which it reads ±reach samples.
    template <class T>
    T at(const T* centre, int phase) const
    {
        // The unaligned forms round alike wherever the samples lie.
        T sum;
        if constexpr (std::is_same_v<T, float>)
            volk_32f_x2_dot_prod_32f_u(&sum, centre - reach, &d_taps[phase * d_stride], d_length);
        else
            volk_32fc_32f_dot_prod_32fc_u(&sum, centre - reach, &d_taps[phase * d_stride],
                                          d_length);
        return sum;
    }

    const int up, down, reach;

private:
    //! VOLK 2.5's unaligned complex dot product still needs aligned taps.
    static std::size_t aligned_length(std::size_t length)
    {
        const std::size_t unit = std::max<std::size_t>(volk_get_alignment() / sizeof(float), 1);
        return (length + unit - 1) / unit * unit;
    }

    const int d_length;
    const std::size_t d_stride;
    volk::vector<float> d_taps;
};

/*!
 * A rational resampler whose first output lies on its first input.
 *
 * GNU Radio's own cannot change its ratio, and needs the scheduler's buffer to hold its filter.
 * This one keeps its past samples itself, so another filter can take over between two outputs.
 */
template <class T>
class resampler
{
public:
    using bank_ptr = std::shared_ptr<const filter_bank>;

    explicit resampler(bank_ptr bank) : d_bank(bank) { set_bank(bank); }

    const bank_ptr& bank() const { return d_bank; }

    void set_bank(bank_ptr bank)
    {
        d_phase = d_phase * bank->up / d_bank->up;
        d_bank = std::move(bank);
        const std::int64_t missing = std::max<std::int64_t>(d_bank->reach - d_centre, 0);
        d_samples.insert(d_samples.begin(), missing, T(0));
        d_centre += missing;
    }

    //! How many more inputs the next `outputs` need.
    std::int64_t needed(int outputs) const
    {
        const std::int64_t last =
            (d_phase + std::int64_t{d_bank->down} * (outputs - 1)) / d_bank->up;
        return std::max<std::int64_t>(last + d_bank->reach + 1 - ahead(), 0);
    }

    //! How many input samples lie from the next output to the end of those written.
    double lag() const { return ahead() - static_cast<double>(d_phase) / d_bank->up; }

    void write(const T* in, int count)
    {
        const std::int64_t kept = std::max(2 * d_bank->reach, least_kept);
        if (d_centre > 2 * kept) {
            d_samples.erase(d_samples.begin(), d_samples.begin() + (d_centre - kept));
            d_centre = kept;
        }
        d_samples.insert(d_samples.end(), in, in + count);
    }

    //! Gives as many outputs as it can, up to `room`, and returns their number.
    int read(T* out, int room)
    {
        const filter_bank& bank = *d_bank;
        const int whole = bank.down / bank.up, rest = bank.down % bank.up;
        int count = 0;
        for (; count < room && ahead() > bank.reach; ++count) {
            out[count] = bank.at(&d_samples[d_centre], d_phase);
            d_centre += whole;
            if ((d_phase += rest) >= bank.up) {
                d_phase -= bank.up;
                ++d_centre;
            }
        }
        return count;
    }

private:
    //! Past samples for a longer filter to take over with. One that needs more finds zeros.
    static constexpr int least_kept = 1 << 14;

    std::int64_t ahead() const { return static_cast<std::int64_t>(d_samples.size()) - d_centre; }

    bank_ptr d_bank;
    std::vector<T> d_samples;
    std::int64_t d_centre = 0; //!< The next output lies d_phase/up samples after this one.
    int d_phase = 0;
};

} // namespace gr::unlimited
