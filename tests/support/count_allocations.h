// SPDX-License-Identifier: GPL-3.0-or-later
// Replaces operator new by one that counts. For one source file of a test program.
#pragma once

#include <cstdlib>

inline long allocations = 0;

[[gnu::noinline]] void* operator new(std::size_t size)
{
    ++allocations;
    return std::malloc(size);
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
