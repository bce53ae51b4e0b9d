# SPDX-License-Identifier: GPL-3.0-or-later
# The kernel's unit tests. They need doctest's header, and only scripts/test builds them.
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_executable(kernel-tests ${sources})
target_link_libraries(kernel-tests unlimited-kernel)
# Compiling them takes longer than running them.
target_compile_options(kernel-tests PRIVATE -O1)
target_compile_definitions(kernel-tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
