# SPDX-License-Identifier: GPL-3.0-or-later
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/unlimited)

# The bindings only pass calls on to the kernels, and compile much faster this way.
add_compile_options($<$<CONFIG:Release>:-O1>)
add_compile_definitions(${pybind11_label})

file(GLOB sources CONFIGURE_DEPENDS unlimited/bindings/*.cc)
add_library(unlimited-settings OBJECT ${sources})
target_link_libraries(unlimited-settings PUBLIC unlimited-kernel pybind11::headers Python::Module)

function(add_extension name folder)
    file(GLOB sources CONFIGURE_DEPENDS unlimited/bindings/${folder}/*.cc)
    add_library(${name} MODULE ${sources})
    target_link_libraries(${name} PRIVATE unlimited-settings ${ARGN})
    set_target_properties(${name} PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${package})
endfunction()

add_extension(_native arrays)
set_source_files_properties(unlimited/bindings/arrays/module.cc
    PROPERTIES COMPILE_DEFINITIONS UNLIMITED_VERSION="${PROJECT_VERSION}")
# Its plain pass is a template, and must keep up with NumPy.
set_source_files_properties(unlimited/bindings/arrays/unwrap.cc
    PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)
if(NOT with_blocks)
    return()
endif()
add_extension(_blocks blocks gnuradio-unlimited)

# The build tree links to the Python sources, so an edit needs no rebuild.
file(GLOB stale ${package}/*)
list(FILTER stale EXCLUDE REGEX "(\\.so|__pycache__)$")
file(REMOVE ${stale} ${package}/__init__.py)
file(MAKE_DIRECTORY ${package} ${PROJECT_BINARY_DIR}/bin)
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unlimited unlimited/*)
list(REMOVE_ITEM modules bindings __pycache__)
foreach(module IN LISTS modules)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/unlimited/${module} ${package}/${module} SYMBOLIC)
endforeach()

# This puts the build tree ahead of a copy installed inside GNU Radio's own package.
file(WRITE ${package}/../__init__.py
    "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")

foreach(name python python3)
    file(CREATE_LINK ${PYTHON_EXECUTABLE} ${PROJECT_BINARY_DIR}/bin/${name} SYMBOLIC)
endforeach()
file(WRITE ${PROJECT_BINARY_DIR}/bin/gr_unlimited "#!/bin/sh\nexec python3 -m gnuradio.unlimited \"$@\"\n")
file(CHMOD ${PROJECT_BINARY_DIR}/bin/gr_unlimited PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
