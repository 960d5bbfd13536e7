# A USRP made of software, which registers itself with UHD when it is loaded. It shares no code
# with the library, so that it is an independent check on it.

find_package(UHD QUIET)
if(NOT UHD_FOUND)
    message(STATUS "UHD's headers were not found: no virtual USRP")
    return()
endif()
if(UHD_VERSION VERSION_LESS RADCOM_OLDEST_UHD)
    message(WARNING "No virtual USRP: it needs UHD ${RADCOM_OLDEST_UHD}, and this is ${UHD_VERSION}")
    return()
endif()

add_library(radcom_virtual_usrp MODULE
            air.cc clocking.cc device.cc front_end.cc machine.cc medium.cc other_radios.cc
            settings.cc)
target_compile_features(radcom_virtual_usrp PRIVATE cxx_std_17)
target_include_directories(radcom_virtual_usrp SYSTEM PRIVATE ${UHD_INCLUDE_DIRS})
target_link_libraries(radcom_virtual_usrp PRIVATE ${UHD_LIBRARIES})

# UHD loads every file in the folder, so the module has one to itself.
install(TARGETS radcom_virtual_usrp
        LIBRARY DESTINATION ${RADCOM_PACKAGE_DIR}/radios/uhd_module)
