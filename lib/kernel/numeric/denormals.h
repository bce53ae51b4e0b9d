// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

namespace gr::unlimited::kernel
{

/// Treats denormals as zero while it lives. Many x86 cores take a hundred times longer over them.
class FlushDenormals
{
#if defined(__x86_64__)
public:
    FlushDenormals() { _mm_setcsr(d_saved | flush_to_zero | denormals_are_zero); }
    ~FlushDenormals() { _mm_setcsr(d_saved); }

private:
    static constexpr unsigned flush_to_zero = 0x8000, denormals_are_zero = 0x40;
    unsigned d_saved = _mm_getcsr();
#endif
};

} // namespace gr::unlimited::kernel
