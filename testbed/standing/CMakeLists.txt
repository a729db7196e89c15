cbc_library(cbc_standing SOURCES keeper.cpp standing.cpp LINK cbc_runner)
target_compile_options(cbc_standing PRIVATE -O0)
