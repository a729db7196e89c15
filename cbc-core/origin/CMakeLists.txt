cbc_library(cbc_origin
  SOURCES
    catalog_reader.cpp catalog_watch.cpp change_stream.cpp decoding.cpp definitions.cpp doctor.cpp edge_link.cpp
    extension_settings.cpp follower.cpp invalidator.cpp poller.cpp printed_values.cpp rounds.cpp service.cpp
    slot.cpp wal_watchdog.cpp
  LINK cbc_flags cbc_link cbc_sql cbc_upstream)
