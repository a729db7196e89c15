cbc_library(cbc_link SOURCES messages.cpp secret.cpp LINK cbc_net cbc_wire)
