# SPDX-License-Identifier: GPL-3.0-or-later
# Finds the pybind11 that GNU Radio was built with. With another one the module compiles, but its
# import can fail with 'referenced unknown base type "gr::sync_block"'.
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info
    HINTS ${Gnuradio_DIR}/../../.. ${Gnuradio_DIR}/../../../..
    PATH_SUFFIXES bin
    REQUIRED)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
    OUTPUT_VARIABLE wanted
    OUTPUT_STRIP_TRAILING_WHITESPACE
    COMMAND_ERROR_IS_FATAL ANY)

set(PYBIND11_NOPYTHON ON) # it would look for a Python of its own
find_package(pybind11 ${wanted} EXACT CONFIG QUIET)
if(NOT pybind11_FOUND)
    list(REMOVE_DUPLICATES pybind11_CONSIDERED_VERSIONS)
    list(JOIN pybind11_CONSIDERED_VERSIONS ", " found)
    if(NOT found)
        set(found none)
    endif()
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted}, and this module must use the same version "
        "(found: ${found}). Install pybind11 ${wanted}; if CMake does not find it, pass "
        "-Dpybind11_DIR=<the folder of its pybind11Config.cmake>.")
endif()

# A copy in /usr/local/include hides the one in /usr/include from the compiler, but not from CMake.
string(REPLACE "." ";" parts ${wanted})
list(POP_FRONT parts major minor)
file(CONFIGURE OUTPUT pybind11_version.cc CONTENT [[
#include <pybind11/detail/common.h>
static_assert(PYBIND11_VERSION_MAJOR == @major@ && PYBIND11_VERSION_MINOR == @minor@);
int main() {}
]])
try_compile(headers_match ${PROJECT_BINARY_DIR} ${PROJECT_BINARY_DIR}/pybind11_version.cc
    LINK_LIBRARIES pybind11::headers Python::Module
    CXX_STANDARD 17
    OUTPUT_VARIABLE log)
if(NOT headers_match)
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted}, but the compiler finds other pybind11 "
        "headers first, or no Python headers:\n${log}")
endif()
