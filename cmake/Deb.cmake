# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a .deb for the Debian release that it runs on.
set(CPACK_GENERATOR DEB)
# Debian requires an address. The project has none, so the default is one that is reserved as such.
set(CPACK_PACKAGE_CONTACT "The gr-unlimited contributors <gr-unlimited@maintainer.invalid>"
    CACHE STRING "The .deb's maintainer, as: Name <address>")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, NumPy functions and the gr_unlimited command, to simulate a modulo\n"
    "analog-to-digital converter and to recover signals from its folded samples.")
string(JOIN "" CPACK_PACKAGE_DESCRIPTION ${CPACK_PACKAGE_DESCRIPTION})
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
# With DESTDIR the install sees the real prefix, and so picks Debian's folder for Python.
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio (>= ${Gnuradio_VERSION})"
    "python3 (>= 3.${PYTHON_VERSION_MINOR})"
    "python3 (<< 3.${next_minor})"
    python3-h5py
    python3-matplotlib
    python3-numpy
    python3-scipy
    python3-soundfile
    python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS gnuradio-dev)
# CPack's own shlibs file comes with a warning about the Python extension, which has no soname.
get_target_property(soversion gnuradio-unlimited SOVERSION)
file(WRITE ${PROJECT_BINARY_DIR}/shlibs
    "libgnuradio-unlimited ${soversion} ${PROJECT_NAME} (>= ${PROJECT_VERSION})\n")
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/deb/Documents.cmake)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${CMAKE_CURRENT_LIST_DIR}/deb/prerm ${CMAKE_CURRENT_LIST_DIR}/deb/triggers
    ${PROJECT_BINARY_DIR}/shlibs)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
