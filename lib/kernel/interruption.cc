// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/interruption.h"

namespace gr::unlimited::kernel
{

Interruption*& Interruption::present()
{
    thread_local Interruption* interruption = nullptr;
    return interruption;
}

} // namespace gr::unlimited::kernel
