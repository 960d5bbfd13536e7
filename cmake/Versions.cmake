# The oldest of everything that gr-radcom is written for: those of Ubuntu 22.04.

set(RADCOM_OLDEST_GNURADIO 3.10.1)
set(RADCOM_OLDEST_PYBIND11 2.9)
set(RADCOM_OLDEST_UHD 4.1)
set(RADCOM_OLDEST_PYTHON 3.10)
set(RADCOM_OLDEST_NumPy 1.21)
set(RADCOM_OLDEST_SciPy 1.8)
set(RADCOM_OLDEST_matplotlib 3.5)

# A version that could not be read passes.
function(radcom_require name found oldest)
    if(found MATCHES "^[0-9]" AND found VERSION_LESS oldest)
        message(FATAL_ERROR "${name} ${found} is too old: gr-radcom needs ${oldest} or later. "
                "docs/install.md lists what is needed.")
    endif()
endfunction()

# A missing package is no obstacle to building, and `radcom doctor` names it afterwards.
function(radcom_require_python_packages python)
    set(quietly OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    execute_process(COMMAND ${python} -c "import platform\nprint(platform.python_version())"
                    ${quietly})
    radcom_require(Python "${found}" ${RADCOM_OLDEST_PYTHON})
    foreach(name NumPy SciPy matplotlib)
        string(TOLOWER ${name} module)
        execute_process(COMMAND ${python} -c "import ${module}\nprint(${module}.__version__)"
                        ${quietly})
        radcom_require(${name} "${found}" ${RADCOM_OLDEST_${name}})
    endforeach()
endfunction()
