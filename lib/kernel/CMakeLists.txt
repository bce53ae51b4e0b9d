# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(unlimited-kernel STATIC ${sources})
target_include_directories(unlimited-kernel PUBLIC .. ../../include)
# The first two let rounding and comparisons vectorise and, unlike -ffast-math, keep NaN checks.
target_compile_options(unlimited-kernel PUBLIC -fno-math-errno -fno-trapping-math -Wno-psabi)
