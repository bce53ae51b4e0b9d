// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/quantize.h"
#include "kernel/numeric/simd.h"
#include "kernel/require.h"

namespace gr::unlimited::kernel
{
namespace
{

template <class R>
UNLIMITED_MULTIVERSION void quantize_all(const R* in, R* out, std::size_t count,
                                         levels<R> set) noexcept
{
    for (std::size_t k = 0; k < count; ++k)
        out[k] = set.nearest(in[k]);
}

} // namespace

void quantize(const float* in, float* out, std::size_t count, double threshold, int bits)
{
    quantize_all(in, out, count, levels<float>(checked_threshold(threshold), checked_bits(bits)));
}

void quantize(const double* in, double* out, std::size_t count, double threshold, int bits)
{
    quantize_all(in, out, count, levels<double>(checked_threshold(threshold), checked_bits(bits)));
}

} // namespace gr::unlimited::kernel
