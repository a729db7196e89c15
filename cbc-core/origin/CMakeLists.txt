cbc_library(cbc_origin
  SOURCES
    catalog_poller.cpp catalog_reader.cpp catalog_watch.cpp change_stream.cpp commit_publisher.cpp decoding.cpp
    definitions.cpp doctor.cpp edge_link.cpp invalidator.cpp rounds.cpp service.cpp slot.cpp verifiers.cpp wal_watchdog.cpp
  LINK cbc_flags cbc_link cbc_sql cbc_upstream)
