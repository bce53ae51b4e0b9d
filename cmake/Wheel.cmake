# SPDX-License-Identifier: GPL-3.0-or-later
# What a wheel holds. The prefix is site-packages, and the library lies beside the extension.
# It has no gnuradio/__init__.py: GNU Radio's own extends its path to this folder, and without GNU
# Radio the folder is a namespace package.
install_module(gnuradio/unlimited ${SKBUILD_DATA_DIR}/share)
if(NOT with_blocks)
    return()
endif()
install(TARGETS gnuradio-unlimited DESTINATION gnuradio/unlimited)
set_target_properties(_blocks PROPERTIES INSTALL_RPATH $ORIGIN)

# The system's Companion sees neither a virtual environment's modules nor its blocks, so the
# environment gets launchers of the same names, unless they would overwrite GNU Radio's own.
cmake_path(GET GNURADIO_CONFIG_INFO PARENT_PATH gnuradio_bin)
execute_process(
    COMMAND ${Python_EXECUTABLE} -c "import sysconfig; print(sysconfig.get_path('scripts'), end='')"
    OUTPUT_VARIABLE pip_bin
    COMMAND_ERROR_IS_FATAL ANY)
file(REAL_PATH ${gnuradio_bin} gnuradio_bin)
file(REAL_PATH ${pip_bin} pip_bin)
if(NOT pip_bin STREQUAL gnuradio_bin)
    foreach(program gnuradio-companion grcc)
        configure_file(cmake/companion.in launchers/${program} @ONLY)
        install(PROGRAMS ${PROJECT_BINARY_DIR}/launchers/${program}
            DESTINATION ${SKBUILD_SCRIPTS_DIR})
    endforeach()
endif()
