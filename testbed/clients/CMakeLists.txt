cbc_library(cbc_clients
  SOURCES
    command.cpp dump.cpp dump_filter.cpp pgbench.cpp pgbench_log.cpp probe.cpp script_reader.cpp tap.cpp
    transcript.cpp
  LINK cbc_large_files cbc_nodes cbc_sites)
