cbc_library(cbc_mode_pass_through SOURCES mode.cpp LINK cbc_edge)
