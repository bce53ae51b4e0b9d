# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Gnuradio REQUIRED COMPONENTS blocks)
add_executable(stress stress.cc)
target_link_libraries(stress gnuradio-unlimited gnuradio::gnuradio-blocks)
