# Finds GNU Radio, and the Python and pybind11 that it was built with.

# GNU Radio's own configuration would otherwise ask for Boost.Test, which nothing here uses.
set(ENABLE_TESTING OFF CACHE BOOL "Unused: the tests run under pytest")
set(RADCOM_CHOSEN_PYTHON_DIR ${GR_PYTHON_DIR})

include(${CMAKE_CURRENT_LIST_DIR}/Versions.cmake)

find_package(Gnuradio ${RADCOM_OLDEST_GNURADIO} QUIET CONFIG COMPONENTS blocks fft fec)
if(NOT Gnuradio_FOUND)
    foreach(version IN LISTS Gnuradio_CONSIDERED_VERSIONS)
        radcom_require("GNU Radio" "${version}" ${RADCOM_OLDEST_GNURADIO})
    endforeach()
    message(FATAL_ERROR "GNU Radio 3.10 and its headers were not found. On Debian or Ubuntu, "
            "install gnuradio-dev; elsewhere, give its prefix in CMAKE_PREFIX_PATH. "
            "docs/install.md lists what is needed. ${Gnuradio_NOT_FOUND_MESSAGE}")
endif()
find_package(FFTW3f REQUIRED)
find_package(GMP REQUIRED)

# Another pybind11, such as PyPI's, builds without complaint and then fails to import.
string(REGEX REPLACE "/(lib|lib64|share)(/[^/]+)?/cmake/gnuradio$" "" gnuradio_prefix ${Gnuradio_DIR})
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH PATHS ${gnuradio_prefix})
find_package(pybind11 CONFIG REQUIRED)
radcom_require(pybind11 "${pybind11_VERSION}" ${RADCOM_OLDEST_PYBIND11})
radcom_require_python_packages(${PYTHON_EXECUTABLE})

# scikit-build-core names the Python that the wheel is for.
if(SKBUILD)
    set(print_version -c "import sys\nprint(*sys.version_info[:2], sep='.', end='')")
    execute_process(COMMAND ${Python_EXECUTABLE} ${print_version} OUTPUT_VARIABLE wheel_python)
    execute_process(COMMAND ${PYTHON_EXECUTABLE} ${print_version} OUTPUT_VARIABLE gnuradio_python)
    if(NOT wheel_python STREQUAL gnuradio_python)
        message(FATAL_ERROR "GNU Radio is built for Python ${gnuradio_python}, and this is "
                "${wheel_python}. Install into a venv made by\n"
                "  ${PYTHON_EXECUTABLE} -m venv --system-site-packages VENV")
    endif()
endif()
