# SPDX-License-Identifier: GPL-3.0-or-later
# What `cmake --install` puts under a prefix.
include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-unlimited)
install(TARGETS gnuradio-unlimited
    EXPORT gnuradio-unlimitedTargets
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ TYPE INCLUDE)
install(EXPORT gnuradio-unlimitedTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
# A release keeps the source interface of those before it, though not their binary interface.
write_basic_package_version_file(gnuradio-unlimitedConfigVersion.cmake
    COMPATIBILITY SameMajorVersion)
install(FILES
    cmake/GnuradioPolicies.cmake
    cmake/gnuradio-unlimitedConfig.cmake
    ${PROJECT_BINARY_DIR}/gnuradio-unlimitedConfigVersion.cmake
    DESTINATION ${config_dir})
set_target_properties(gnuradio-unlimited PROPERTIES
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# Python's folder depends on the prefix, which `cmake --install --prefix` and CPack may still
# change. So InstallPython.cmake sets python_dir during the install. It is always three deep.
configure_file(cmake/InstallPython.cmake.in InstallPython.cmake @ONLY)
install(SCRIPT ${PROJECT_BINARY_DIR}/InstallPython.cmake)
install_module("\${python_dir}/gnuradio/unlimited" ${CMAKE_INSTALL_DATADIR})
set(to_prefix "$ORIGIN/../../../../..")
cmake_path(APPEND to_prefix ${CMAKE_INSTALL_LIBDIR} OUTPUT_VARIABLE to_library)
set_target_properties(_blocks PROPERTIES INSTALL_RPATH ${to_library})

install(FILES LICENSE TYPE DOC RENAME copyright)
install(CODE "say_what_to_set()")
