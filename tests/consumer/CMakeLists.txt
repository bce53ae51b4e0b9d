# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.24)
project(consumer CXX)

find_package(Gnuradio REQUIRED COMPONENTS blocks)
find_package(gnuradio-unlimited 0.1 REQUIRED)

add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-unlimited gnuradio::gnuradio-blocks)
target_compile_options(consumer PRIVATE -Wall -Wextra -Werror)
