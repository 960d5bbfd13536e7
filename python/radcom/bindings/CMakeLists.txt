# Each folder AREA here becomes the extension gnuradio.radcom.bindings._AREA.
file(GLOB sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS */*.cc)
list(TRANSFORM sources REPLACE "/.*" "" OUTPUT_VARIABLE areas)
list(REMOVE_DUPLICATES areas)

foreach(area ${areas})
    set(area_sources ${sources})
    list(FILTER area_sources INCLUDE REGEX "^${area}/")
    pybind11_add_module(_${area} NO_EXTRAS ${area_sources})
    target_link_libraries(_${area} PRIVATE gnuradio-radcom)
    # Glue only; optimising it further doubles the build time.
    target_compile_options(_${area} PRIVATE -O1)
    install(TARGETS _${area} DESTINATION ${RADCOM_PACKAGE_DIR}/bindings)
endforeach()
