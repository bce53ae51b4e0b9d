# SPDX-License-Identifier: GPL-3.0-or-later
# `cpack` makes a .deb for the Debian release that it runs on.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-unlimited contributors")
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
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/deb/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
