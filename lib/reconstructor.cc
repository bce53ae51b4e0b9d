// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/low_pass.h"
#include "streams.h"
#include <gnuradio/blocks/delay.h>
#include <gnuradio/filter/rational_resampler.h>
#include <gnuradio/unlimited/reconstructor.h>

namespace gr::unlimited
{
namespace
{

template <class T>
class reconstructor_impl final : public reconstructor<T>
{
public:
    explicit reconstructor_impl(const kernel::low_pass& design)
        : hier_block2(twin_name<T>("reconstructor"), one_stream<T>(), one_stream<T>()),
          d_design(design),
          d_resampler(resampler::make(design.interpolation(), design.decimation(), taps()))
    {
        // The resampler starts with its filter full. Zeros ahead of the signal centre the first
        // output on the first input, and then tags need no shift.
        const auto lead_in = blocks::delay::make(sizeof(T), design.reach());
        lead_in->declare_sample_delay(0);
        // It also keeps its length from the scheduler, which would size this buffer too small.
        lead_in->set_min_output_buffer(0, 8L * design.reach() + 8192);
        this->connect(this->self(), 0, lead_in, 0);
        this->connect(lead_in, 0, d_resampler, 0);
        this->connect(d_resampler, 0, this->self(), 0);
    }

    double max_freq() const override { return d_design.max_freq(); }
    double transition() const override { return d_design.transition(); }

    void set_max_freq(double max_freq) override
    {
        d_design.set_max_freq(max_freq);
        d_resampler->set_taps(taps());
    }

private:
    using resampler = filter::rational_resampler<T, T, float>;

    std::vector<float> taps() const
    {
        const std::vector<double> exact = d_design.taps();
        return {exact.begin(), exact.end()};
    }

    kernel::low_pass d_design;
    const typename resampler::sptr d_resampler;
};

} // namespace

template <class T>
typename reconstructor<T>::sptr reconstructor<T>::make(double samp_rate, double max_freq,
                                                       std::optional<double> out_rate,
                                                       std::optional<double> transition)
{
    return gnuradio::make_block_sptr<reconstructor_impl<T>>(
        kernel::low_pass(samp_rate, max_freq, out_rate, transition));
}

template class reconstructor<float>;
template class reconstructor<gr_complex>;

} // namespace gr::unlimited
