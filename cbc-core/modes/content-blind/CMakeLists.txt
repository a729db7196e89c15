cbc_library(cbc_mode_content_blind SOURCES mode.cpp LINK cbc_edge)
