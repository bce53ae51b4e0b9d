// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/quantize.h"
#include "kernel/require.h"
#include "support/streams.h"
#include <atomic>
#include <gnuradio/unlimited/quantizer.h>

namespace gr::unlimited
{
namespace
{

template <class T>
class quantizer_impl final : public quantizer<T>
{
public:
    quantizer_impl(double threshold, int bits)
        : sync_block(twin_name<T>("quantizer"), one_stream<T>(), one_stream<T>()),
          d_threshold(threshold), d_bits(bits)
    {
    }

    double threshold() const override { return d_threshold; }
    int bits() const override { return d_bits; }
    void set_threshold(double value) override { d_threshold = kernel::checked_threshold(value); }
    void set_bits(int value) override { d_bits = kernel::checked_bits(value); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        kernel::quantize(static_cast<const float*>(in[0]), static_cast<float*>(out[0]),
                         count * kernel::rail_count<T>, d_threshold, d_bits);
        return count;
    }

private:
    std::atomic<double> d_threshold;
    std::atomic<int> d_bits;
};

} // namespace

template <class T>
typename quantizer<T>::sptr quantizer<T>::make(double threshold, int bits)
{
    return gnuradio::make_block_sptr<quantizer_impl<T>>(kernel::checked_threshold(threshold),
                                                        kernel::checked_bits(bits));
}

template class quantizer<float>;
template class quantizer<gr_complex>;

} // namespace gr::unlimited
