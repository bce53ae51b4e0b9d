// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/unfold/buffer/marks.h"

namespace gr::unlimited::kernel::unfold
{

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
    constexpr int stride = 64;
    for (; from + stride <= to; from += stride) {
        Mark differs = 0;
        for (int i = 0; i < stride; ++i)
            differs |= marks[from + i] ^ mark;
        if (differs)
            break;
    }
    while (from < to && marks[from] == mark)
        ++from;
    return from;
}

} // namespace gr::unlimited::kernel::unfold
