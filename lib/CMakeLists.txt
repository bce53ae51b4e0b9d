# SPDX-License-Identifier: GPL-3.0-or-later
add_subdirectory(kernel)
if(NOT with_blocks)
    return()
endif()

file(GLOB sources CONFIGURE_DEPENDS blocks/*.cc support/*.cc)
add_library(gnuradio-unlimited SHARED ${sources})
target_link_libraries(gnuradio-unlimited PUBLIC gnuradio::gnuradio-runtime
    PRIVATE unlimited-kernel Volk::volk)
target_include_directories(gnuradio-unlimited PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
