cbc_library(cbc_machines SOURCES access.cpp image.cpp keeper.cpp machines.cpp LINK cbc_hosts)
target_compile_options(cbc_machines PRIVATE -O0)
