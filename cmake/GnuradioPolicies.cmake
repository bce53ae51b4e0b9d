# SPDX-License-Identifier: GPL-3.0-or-later
# What GNU Radio 3.10's CMake package needs from a recent CMake.
if(POLICY CMP0148)
    cmake_policy(SET CMP0148 OLD) # it calls FindPythonInterp
endif()
if(POLICY CMP0167)
    cmake_policy(SET CMP0167 NEW) # Boost's own package serves it
endif()
