# A user's project. scripts/check-install.sh copies it and the examples out of the checkout.

cmake_minimum_required(VERSION 3.13)
project(uses_curvelrc C CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra -Werror)

find_package(curvelrc 2 QUIET)
if(curvelrc_FOUND)
  message(FATAL_ERROR "release ${curvelrc_VERSION} claims to serve a request for release 2")
endif()
find_package(curvelrc 1.0 REQUIRED)

add_executable(demo demo.c)
target_link_libraries(demo PRIVATE curvelrc::static)

add_executable(repair repair.cpp)
target_link_libraries(repair PRIVATE curvelrc::curvelrc)
