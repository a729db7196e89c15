# Built by `./check speed` alone.
cbc_program(floor-server SOURCES floor_server.cpp LINK cbc_support cbc_wire)
set_target_properties(floor-server PROPERTIES EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
