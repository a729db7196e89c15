cbc_library(cbc_upstream SOURCES blocking_connection.cpp upstream.cpp LINK cbc_libpq cbc_net cbc_wire)
