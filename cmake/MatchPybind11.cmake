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
string(REPLACE "." ";" parts ${wanted})
list(POP_FRONT parts major minor)
math(EXPR next_minor "${minor} + 1")
find_package(pybind11 ${wanted} EXACT CONFIG QUIET)
if(NOT pybind11_FOUND) # another patch release keeps the layout of what modules share
    find_package(pybind11 ${major}.${minor}...<${major}.${next_minor} CONFIG QUIET)
endif()
if(NOT pybind11_FOUND)
    list(REMOVE_DUPLICATES pybind11_CONSIDERED_VERSIONS)
    list(JOIN pybind11_CONSIDERED_VERSIONS ", " found)
    if(NOT found)
        set(found none)
    endif()
    message(FATAL_ERROR
        "GNU Radio was built with pybind11 ${wanted}, and this module must use the same version "
        "(found: ${found}). Install pybind11 ${major}.${minor}; if CMake does not find it, pass "
        "-Dpybind11_DIR=<the folder of its pybind11Config.cmake>.")
endif()

# A copy in /usr/local/include hides the one in /usr/include from the compiler, but not from CMake.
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

# pybind11 shares classes only between modules that carry the same label, which it makes from the
# compiler's name and version. GCC and Clang have one ABI, so this module takes GNU Radio's label.
# The C++ library does have to be the same.
set(locate "from gnuradio.gr import gr_python; print(gr_python.__file__, end='')")
foreach(isolation -B -I) # -I leaves pip's build isolation, but also PYTHONPATH
    execute_process(COMMAND ${PYTHON_EXECUTABLE} ${isolation} -c "${locate}"
        OUTPUT_VARIABLE gr_python
        ERROR_QUIET)
    if(gr_python)
        file(STRINGS ${gr_python} label REGEX "__pybind11_internals_v" LIMIT_COUNT 1)
        break()
    endif()
endforeach()
if(label MATCHES "__pybind11_internals_v[0-9]+([A-Za-z0-9_]*)__")
    # The three parts are only joined, and a distribution may have left them all empty.
    set(pybind11_label
        PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")
    file(STRINGS ${gr_python} needs_libcxx REGEX "^libc[+][+][.]so" LIMIT_COUNT 1)
    if(needs_libcxx)
        set(library libc++)
        set(library_macro _LIBCPP_VERSION)
    else()
        set(library libstdc++)
        set(library_macro __GLIBCXX__)
    endif()
    include(CheckCXXSymbolExists)
    unset(same_library CACHE)
    check_cxx_symbol_exists(${library_macro} cstddef same_library)
    if(NOT same_library)
        message(FATAL_ERROR
            "GNU Radio was built with ${library}, and this module must use the same C++ library. "
            "Pass -DCMAKE_CXX_FLAGS=-stdlib=${library} to Clang, or use GNU Radio's compiler.")
    endif()
elseif(NOT gr_python)
    message(WARNING
        "${PYTHON_EXECUTABLE} cannot import GNU Radio, so its compiler is not known. The module "
        "will import only if ${CMAKE_CXX_COMPILER} is that compiler.")
endif()
