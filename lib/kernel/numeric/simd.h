// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Compiles a function twice, for AVX2 with FMA and for the baseline, and picks one at load time.
// Such a function must not throw: GCC's dispatcher is taken to be noexcept.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__)
#define UNLIMITED_MULTIVERSION __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define UNLIMITED_MULTIVERSION
#endif
