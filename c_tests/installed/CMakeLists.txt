# A user's project. scripts/check-install.sh copies it and the examples out of the checkout.

cmake_minimum_required(VERSION 3.19)
project(uses_curvelrc C CXX)
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
add_compile_options(-Wall -Wextra -Werror)

# Fails unless a request with these arguments has the outcome `expected`, which is 1 or 0.
function(expect_found expected)
  find_package(curvelrc ${ARGN} QUIET)
  if((curvelrc_FOUND AND NOT expected) OR (expected AND NOT curvelrc_FOUND))
    message(FATAL_ERROR "the request '${ARGN}' gave curvelrc_FOUND=${curvelrc_FOUND}")
  endif()
endfunction()

function(expect_refusal_of_other_pointers)
  math(EXPR CMAKE_SIZEOF_VOID_P "12 - ${CMAKE_SIZEOF_VOID_P}")
  expect_found(0)
  expect_found(0 1.0)
endfunction()

expect_found(0 2)
expect_found(0 0.9)
expect_found(0 COMPONENTS nonsense)
expect_found(1 OPTIONAL_COMPONENTS nonsense)
expect_found(0 COMPONENTS nonsense)
expect_found(1 0.5...<2)
expect_found(1 1.0...3)
expect_found(0 0.5...<1.0)
expect_found(0 0.5...0.9)
expect_found(0 1.999...3)
expect_refusal_of_other_pointers()

find_package(curvelrc 1.0 REQUIRED)
expect_found(1 0.5...${curvelrc_VERSION})
expect_found(0 0.5...<${curvelrc_VERSION})

add_executable(demo demo.c)
target_link_libraries(demo PRIVATE curvelrc::static)

add_executable(repair repair.cpp)
target_link_libraries(repair PRIVATE curvelrc::curvelrc)
