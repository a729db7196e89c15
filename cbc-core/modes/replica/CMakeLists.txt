cbc_library(cbc_replica SOURCES agreement.cpp standby.cpp statements.cpp LINK cbc_session)
cbc_library(cbc_mode_replica SOURCES mode.cpp LINK cbc_edge cbc_replica)
