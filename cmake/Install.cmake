# The install rules. The extensions and the virtual USRP have their own.

set(python_files FILES_MATCHING PATTERN "*.py" PATTERN "*.pyi" PATTERN py.typed
    PATTERN __pycache__ EXCLUDE)
install(DIRECTORY python/radcom/ DESTINATION ${RADCOM_PACKAGE_DIR} ${python_files}
        REGEX "/radcom/bindings/[^/.]+$" EXCLUDE)
install(DIRECTORY apps/radcom_cli DESTINATION ${GR_PYTHON_DIR} ${python_files})
install(DIRECTORY grc/ DESTINATION ${RADCOM_BLOCKS_DIR} FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION ${RADCOM_EXAMPLES_DIR} OPTIONAL PATTERN __pycache__ EXCLUDE)
install(TARGETS gnuradio-radcom EXPORT gnuradio-radcom LIBRARY DESTINATION ${RADCOM_LIBRARY_DIR})

# A wheel has pip's launcher and no C++ interface, and cannot hold a versioned library's links.
if(SKBUILD)
    return()
endif()

configure_file(cmake/radcom.in radcom @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/radcom DESTINATION ${CMAKE_INSTALL_BINDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

set_target_properties(gnuradio-radcom PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(gnuradio-radcom INTERFACE cxx_std_17)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-radcom)
# Programs written against any earlier release still compile.
write_basic_package_version_file(gnuradio-radcomConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT gnuradio-radcom NAMESPACE gnuradio:: FILE gnuradio-radcomTargets.cmake
        DESTINATION ${config_dir})
install(FILES cmake/gnuradio-radcomConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-radcomConfigVersion.cmake
        DESTINATION ${config_dir})

add_custom_target(uninstall
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake
    VERBATIM)
