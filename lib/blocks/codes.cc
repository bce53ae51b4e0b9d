// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/codes.h"
#include "support/streams.h"
#include <atomic>
#include <gnuradio/unlimited/codes.h>

namespace gr::unlimited
{
namespace
{

//! An encoder or a decoder: they differ only in their kernel and their item sizes.
template <class Block, class In, class Out, void (*translate)(const In*, Out*, size_t, double, int)>
class coder final : public Block
{
public:
    coder(const std::string& name, int in_size, int out_size, double threshold, int bits)
        : sync_block(name, io_signature::make(1, 1, in_size), io_signature::make(1, 1, out_size)),
          d_threshold(kernel::checked_threshold(threshold)), d_bits(bits)
    {
    }

    double threshold() const override { return d_threshold; }
    int bits() const override { return d_bits; }
    void set_threshold(double value) override { d_threshold = kernel::checked_threshold(value); }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        translate(static_cast<const In*>(in[0]), static_cast<Out*>(out[0]), count, d_threshold,
                  d_bits);
        return count;
    }

private:
    std::atomic<double> d_threshold;
    const int d_bits;
};

} // namespace

template <class T>
typename encoder<T>::sptr encoder<T>::make(double threshold, int bits)
{
    return gnuradio::make_block_sptr<coder<encoder, T, std::uint8_t, kernel::encode<T>>>(
        "encoder_" + type_letter<T>() + "b", sizeof(T), kernel::code_size<T>(bits), threshold,
        bits);
}

template <class T>
typename decoder<T>::sptr decoder<T>::make(double threshold, int bits)
{
    return gnuradio::make_block_sptr<coder<decoder, std::uint8_t, T, kernel::decode<T>>>(
        "decoder_b" + type_letter<T>(), kernel::code_size<T>(bits), sizeof(T), threshold, bits);
}

template class encoder<float>;
template class encoder<gr_complex>;
template class decoder<float>;
template class decoder<gr_complex>;

} // namespace gr::unlimited
