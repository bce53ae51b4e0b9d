# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.24)
project(gr-unlimited
    VERSION 0.3.0
    DESCRIPTION "Unlimited (modulo) sampling for GNU Radio"
    LANGUAGES CXX C)

option(UNLIMITED_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(cmake/Dependencies.cmake NO_POLICY_SCOPE)
include(GNUInstallDirs)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON) # for a GNU Radio outside the loader's search path
add_compile_options(-Wall -Wextra)

if(UNLIMITED_SANITIZE)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow)
    add_compile_options(${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
    add_link_options(${sanitizers})
    add_subdirectory(tests/sanitize)
endif()
add_subdirectory(lib)
add_subdirectory(python)
add_subdirectory(tests/kernel EXCLUDE_FROM_ALL)

include(cmake/InstallModule.cmake)
if(SKBUILD)
    include(cmake/Wheel.cmake)
else()
    include(cmake/Install.cmake)
    include(cmake/Deb.cmake)
endif()
