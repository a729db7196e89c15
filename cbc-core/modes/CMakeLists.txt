# Each folder here is a mode, and defines the target cbc_mode_NAME.
file(GLOB mode_lists CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */CMakeLists.txt)
set(mode_targets)
foreach(mode_list IN LISTS mode_lists)
  cmake_path(GET mode_list PARENT_PATH folder)
  add_subdirectory(${folder})
  string(REPLACE "-" "_" name ${folder})
  list(APPEND mode_targets cbc_mode_${name})
endforeach()

cbc_library(cbc_modes SOURCES table.cpp LINK cbc_origin ${mode_targets})
