# SPDX-License-Identifier: GPL-3.0-or-later
# Finds Python, pybind11 and GNU Radio, and sets with_blocks. Only a wheel can do without the blocks.
include(${CMAKE_CURRENT_LIST_DIR}/GnuradioPolicies.cmake NO_POLICY_SCOPE)

set(with_blocks ON)
if(SKBUILD)
    execute_process(COMMAND ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_LIST_DIR}/wheel_target.py
        OUTPUT_VARIABLE with_blocks
        OUTPUT_STRIP_TRAILING_WHITESPACE
        COMMAND_ERROR_IS_FATAL ANY)
    set(need)
else()
    set(need REQUIRED)
endif()

if(with_blocks)
    # This also sets PYTHON_EXECUTABLE to the Python that GNU Radio is built for, whatever is on PATH.
    find_package(Gnuradio 3.10 ${need} COMPONENTS blocks fft filter)
    set(with_blocks ${Gnuradio_FOUND})
endif()

if(with_blocks)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import sys; print('%d.%d' % sys.version_info[:2])"
        OUTPUT_VARIABLE python_version
        OUTPUT_STRIP_TRAILING_WHITESPACE
        COMMAND_ERROR_IS_FATAL ANY)
    if(python_version VERSION_LESS 3.11)
        message(FATAL_ERROR
            "gr-unlimited needs Python 3.11 or later, and GNU Radio is built for "
            "${python_version} (${PYTHON_EXECUTABLE}). Install a GNU Radio for a later Python.")
    endif()
    include(${CMAKE_CURRENT_LIST_DIR}/MatchPybind11.cmake)
else()
    find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
    set(PYBIND11_NOPYTHON ON)
    find_package(pybind11 2.12 CONFIG REQUIRED) # the first that works with NumPy 2
endif()
