cbc_library(cbc_machines SOURCES access.cpp bring_up.cpp image.cpp machines.cpp LINK cbc_hosts cbc_standing)
target_compile_options(cbc_machines PRIVATE -O0)
