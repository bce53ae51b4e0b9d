# SPDX-License-Identifier: GPL-3.0-or-later
# The part that a wheel and a prefix have in common.
function(install_module package_dir data_dir)
    install(TARGETS _native DESTINATION ${package_dir})
    install(DIRECTORY python/unlimited/
        DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE
        PATTERN __pycache__ EXCLUDE)
    if(NOT with_blocks)
        return()
    endif()
    install(TARGETS _blocks DESTINATION ${package_dir})
    install(DIRECTORY grc/
        DESTINATION ${data_dir}/gnuradio/grc/blocks
        FILES_MATCHING PATTERN *.yml)
    install(DIRECTORY examples/
        DESTINATION ${data_dir}/gnuradio/examples/unlimited
        FILES_MATCHING PATTERN *.grc PATTERN __pycache__ EXCLUDE)
endfunction()
