# Where things are installed: under a prefix, or all inside the Python package for a wheel.

include(GNUInstallDirs)
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
set(RADCOM_INTERPRETER ${PYTHON_EXECUTABLE} CACHE FILEPATH "The Python that runs the radcom command")

if(SKBUILD)
    set(GR_PYTHON_DIR .)
    set(RADCOM_PACKAGE_DIR gnuradio/radcom)
    set(RADCOM_LIBRARY_DIR ${RADCOM_PACKAGE_DIR})
    set(RADCOM_BLOCKS_DIR ${RADCOM_PACKAGE_DIR}/grc)
    set(RADCOM_EXAMPLES_DIR ${RADCOM_PACKAGE_DIR}/examples)
else()
    # For the prefix /usr, GNU Radio's guess is a folder that Debian's Python does not search.
    if(NOT RADCOM_CHOSEN_PYTHON_DIR AND CMAKE_INSTALL_PREFIX MATCHES "^/usr/?$"
       AND IS_DIRECTORY /usr/lib/python3/dist-packages)
        set(GR_PYTHON_DIR lib/python3/dist-packages)
    endif()
    set(RADCOM_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/radcom)
    set(RADCOM_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(RADCOM_BLOCKS_DIR share/gnuradio/grc/blocks)
    set(RADCOM_EXAMPLES_DIR share/gnuradio/examples/radcom)
endif()

function(radcom_path_between result from to)
    get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
    file(RELATIVE_PATH path ${from} ${to})
    set(${result} "${path}" PARENT_SCOPE)
endfunction()

radcom_path_between(RADCOM_BINDINGS_TO_LIBRARY_DIR ${RADCOM_PACKAGE_DIR}/bindings ${RADCOM_LIBRARY_DIR})
radcom_path_between(RADCOM_BIN_TO_PYTHON_DIR ${CMAKE_INSTALL_BINDIR} ${GR_PYTHON_DIR})
