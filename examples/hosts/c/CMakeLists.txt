# cmake -S . -B build && cmake --build build && build/pulse
cmake_minimum_required(VERSION 3.18)
project(pulse C)

# You can also run this command once and keep its files: they do not depend on stablb.
find_program(STABLB stablb REQUIRED)
add_custom_command(OUTPUT lee.c lee.h COMMAND ${STABLB} gen --u0 0.1,0.05,0.2 --lang c VERBATIM)

add_executable(pulse pulse.c lee.c)
target_include_directories(pulse PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_compile_options(pulse PRIVATE -O3)
target_link_libraries(pulse PRIVATE m)
find_package(OpenMP)
if(OpenMP_C_FOUND)
  target_link_libraries(pulse PRIVATE OpenMP::OpenMP_C)
endif()
