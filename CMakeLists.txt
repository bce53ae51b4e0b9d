# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20...3.31)
project(gr-unlimited VERSION 0.1.0 LANGUAGES CXX C)

option(UNLIMITED_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(Gnuradio 3.10 REQUIRED)
set(PYBIND11_NOPYTHON ON)
find_package(pybind11 CONFIG REQUIRED)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra $<$<BOOL:${UNLIMITED_WERROR}>:-Werror>)

file(WRITE ${PROJECT_BINARY_DIR}/empty.in "")
configure_file(${PROJECT_BINARY_DIR}/empty.in empty.cc COPYONLY)
add_subdirectory(lib)
add_subdirectory(python)
