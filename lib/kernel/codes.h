// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/numeric/rails.h"
#include "kernel/quantize.h"
#include "kernel/require.h"
#include <cstdint>

namespace gr::unlimited::kernel
{

//! The bytes that hold one sample's code.
template <class T>
int code_size(int bits)
{
    return (checked_bits(bits) * static_cast<int>(rail_count<T>) + 7) / 8;
}

//! Writes the format that <gnuradio/unlimited/codes.h> describes.
template <class T>
void encode(const T* in, std::uint8_t* out, std::size_t count, double threshold, int bits)
{
    const levels<float> set(threshold, bits);
    const int size = code_size<T>(bits), middle = 1 << (bits - 1);
    const auto* rail = reinterpret_cast<const float*>(in);
    for (std::size_t k = 0; k < count; ++k) {
        std::uint64_t word = 0;
        for (std::size_t r = 0; r < rail_count<T>; ++r) {
            const float cell = set.cell(*rail++);
            const std::uint64_t code = middle + (std::isnan(cell) ? 0 : static_cast<int>(cell));
            word |= code << (r * bits);
        }
        for (int byte = 0; byte < size; ++byte)
            *out++ = static_cast<std::uint8_t>(word >> (8 * byte));
    }
}

template <class T>
void decode(const std::uint8_t* in, T* out, std::size_t count, double threshold, int bits)
{
    const levels<float> set(threshold, bits);
    const int size = code_size<T>(bits), middle = 1 << (bits - 1);
    auto* rail = reinterpret_cast<float*>(out);
    for (std::size_t k = 0; k < count; ++k) {
        std::uint64_t word = 0;
        for (int byte = 0; byte < size; ++byte)
            word |= std::uint64_t{*in++} << (8 * byte);
        for (std::size_t r = 0; r < rail_count<T>; ++r, word >>= bits) {
            const auto code = static_cast<int>(word & (2 * middle - 1));
            *rail++ = set.centre(static_cast<float>(code - middle));
        }
    }
}

} // namespace gr::unlimited::kernel
