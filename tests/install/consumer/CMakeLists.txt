cmake_minimum_required(VERSION 3.18)
project(round_trip LANGUAGES CXX C)

find_package(gnuradio-radcom 0.1 REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)

add_executable(round_trip round_trip.cc)
target_link_libraries(round_trip PRIVATE gnuradio::gnuradio-radcom gnuradio::gnuradio-blocks)
