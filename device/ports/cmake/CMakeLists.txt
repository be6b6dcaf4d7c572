# An ESP-IDF component, and elsewhere a plain library for add_subdirectory.
set(sources src/dozewood.c src/dozewood_device.c)

if(ESP_PLATFORM)
  idf_component_register(SRCS ${sources} INCLUDE_DIRS src)
  return()
endif()

cmake_minimum_required(VERSION 3.16)
project(dozewood LANGUAGES C)
add_library(dozewood STATIC ${sources})
target_include_directories(dozewood PUBLIC src)
target_compile_features(dozewood PUBLIC c_std_99)
