# The three kinds of target. Headers are included by their path from the project's root.
#
# The release preset compiles each target as one translation unit, so that Boost's headers are
# read once per folder by the compiler and by clang-tidy. Names that are local to a file must
# therefore be unique within their target.

add_library(cbc_options INTERFACE)
target_include_directories(cbc_options INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_definitions(cbc_options INTERFACE CBC_VERSION="${PROJECT_VERSION}")
target_compile_options(cbc_options INTERFACE -Wall -Wextra -Wpedantic -Wno-missing-field-initializers)
target_link_libraries(cbc_options INTERFACE fmt::fmt Threads::Threads)

# GCC 12 warns wrongly about std::string's operator+ (its bug 105651), and about a member from an
# anonymous namespace as soon as the file that holds it is included by a unity file.
target_compile_options(cbc_options INTERFACE
  "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-subobject-linkage>")

# cbc_library(NAME SOURCES file... [LINK target...])
function(cbc_library name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LINK" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  target_link_libraries(${name} PUBLIC cbc_options ${ARG_LINK})
endfunction()

# cbc_program(NAME SOURCES file... [LINK target...])
function(cbc_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;LINK" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE cbc_options ${ARG_LINK})
endfunction()

# cbc_tests(NAME SOURCES file... [LINK target...]): GoogleTest cases that CTest runs one by one.
function(cbc_tests name)
  if(NOT BUILD_TESTING)
    return()
  endif()
  cmake_parse_arguments(ARG "" "" "SOURCES;LINK" ${ARGN})
  cbc_program(${name} SOURCES ${ARG_SOURCES} LINK ${ARG_LINK} GTest::gmock GTest::gtest_main rapidcheck)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_compile_definitions(${name} PRIVATE CBC_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # Optimising the tests themselves would triple their build time.
  target_compile_options(${name} PRIVATE -O0)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST
    PROPERTIES TIMEOUT 120 ENVIRONMENT "RC_PARAMS=seed=2006")
endfunction()
