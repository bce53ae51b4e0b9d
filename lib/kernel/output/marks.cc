// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/output/marks.h"

#include "kernel/numeric/simd.h"

namespace gr::unlimited::kernel
{
namespace
{

/// The first mark that differs from `mark` in one of `bits`, or `to`.
UNLIMITED_MULTIVERSION
Index first_unlike(const Mark* marks, Index from, Index to, Mark mark, Mark bits)
{
    if (from < to && (marks[from] ^ mark) & bits)
        return from;
    constexpr int lanes = Pack<Mark>::lanes, stride = 4 * lanes;
    for (; from + stride <= to; from += stride) {
        Pack<Mark>::type differs{};
        for (int i = 0; i < stride; i += lanes)
            differs |= load(marks + from + i) ^ mark;
        if (any(differs & bits))
            break;
    }
    constexpr std::uint64_t each_byte = UINT64_MAX / 0xff;
    for (std::uint64_t word; from + Index(sizeof word) <= to; from += sizeof word) {
        std::memcpy(&word, marks + from, sizeof word);
        if ((word ^ mark * each_byte) & bits * each_byte)
            break;
    }
    while (from < to && !((marks[from] ^ mark) & bits))
        ++from;
    return from;
}

} // namespace

const char* name(Reason reason)
{
    constexpr const char* names[] = {
        "locked",    "acquiring", "repaired",      "doubt",   "slip",         "prediction_error",
        "amplitude", "threshold", "invalid_input", "clipped", "uncalibrated", "gap",
        "retune",    "reset",     "settings",      "baseline"};
    return names[static_cast<int>(reason)];
}

Index end_of_mark(const Mark* marks, Index from, Index to, Mark mark)
{
    return first_unlike(marks, from, to, mark, 0xff);
}

Index count_without(const Mark* marks, Index count, Mark bits)
{
    return first_unlike(marks, 0, count, 0, bits);
}

Index first_patched(const Mark* marks, Index from, Index to)
{
    return first_unlike(marks, from, to, 0, patched);
}

} // namespace gr::unlimited::kernel
