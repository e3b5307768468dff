cmake_minimum_required(VERSION 3.13)
project(provider C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(HEDDLE REQUIRED IMPORTED_TARGET heddle)

add_executable(provider provider.c)
target_link_libraries(provider PRIVATE PkgConfig::HEDDLE)
