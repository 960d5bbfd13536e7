cmake_minimum_required(VERSION 3.18)
project(gr-radcom VERSION 0.3.0 LANGUAGES CXX C
        DESCRIPTION "Joint radar and communications for GNU Radio")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
option(RADCOM_WERROR "Treat compiler warnings as errors" OFF)
add_compile_options(-Wall -Wextra $<$<BOOL:${RADCOM_WERROR}>:-Werror>)

include(cmake/Dependencies.cmake)
include(cmake/Layout.cmake)

add_subdirectory(lib)
add_subdirectory(virtual_usrp)
# Relative, so that the installed tree can move and needs no ldconfig.
set(CMAKE_INSTALL_RPATH "$ORIGIN/${RADCOM_BINDINGS_TO_LIBRARY_DIR}")
add_subdirectory(python/radcom/bindings)

include(cmake/Install.cmake)
if(NOT SKBUILD)
    include(cmake/Package.cmake)
endif()
