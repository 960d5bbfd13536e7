# Run by cpack. A .deb from the build that ./run makes would install into the checkout's venv.
if(CPACK_GENERATOR STREQUAL "DEB" AND NOT CPACK_PACKAGING_INSTALL_PREFIX MATCHES "^/(usr|opt)(/|$)")
    message(FATAL_ERROR "This build installs into ${CPACK_PACKAGING_INSTALL_PREFIX}. For a .deb:\n"
            "  cmake -B build-deb -DCMAKE_INSTALL_PREFIX=/usr\n"
            "  cmake --build build-deb --target package")
endif()
