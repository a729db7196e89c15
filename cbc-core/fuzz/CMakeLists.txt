# Outside the fuzz preset nothing here is built, but clang-tidy still finds the sources.
set(fuzz_sources conversation.cpp decoding.cpp link.cpp relay.cpp sql.cpp)
if(NOT CBC_FUZZ)
  add_library(cbc_fuzz OBJECT EXCLUDE_FROM_ALL ${fuzz_sources} entry.cpp)
  target_compile_definitions(cbc_fuzz PRIVATE CBC_FUZZ_TARGET=sql_text)
  target_link_libraries(cbc_fuzz PRIVATE cbc_replica)
  return()
endif()

cbc_library(cbc_fuzz
  SOURCES ${fuzz_sources} ../tests/sample_edge.cpp ../tests/scripted_server.cpp
  LINK cbc_containment cbc_dedup cbc_fuzzed cbc_replica)

# The parsers of libraries that would bring Asio with them, and double the build time.
cbc_library(cbc_fuzzed
  SOURCES ../edge/authentication.cpp ../link/messages.cpp ../origin/decoding.cpp
  LINK cbc_session)

function(cbc_fuzzer name function)
  cbc_program(fuzz-${name} SOURCES entry.cpp LINK cbc_fuzz)
  target_compile_definitions(fuzz-${name} PRIVATE CBC_FUZZ_TARGET=${function})
  target_link_options(fuzz-${name} PRIVATE -fsanitize=fuzzer)
endfunction()

cbc_fuzzer(conversation conversation)
cbc_fuzzer(decoding decoding)
cbc_fuzzer(link link_messages)
cbc_fuzzer(relay relay_link)
cbc_fuzzer(sql sql_text)
