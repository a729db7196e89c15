cbc_library(cbc_page_policy
  SOURCES
    forwarding.cpp http_fields.cpp http_rules.cpp policy.cpp spool.cpp
  LINK cbc_asio cbc_support cbc_wire)

cbc_library(cbc_mode_pages
  SOURCES
    cycle.cpp flags.cpp mode.cpp page_cache.cpp page_store.cpp polling.cpp replica_worker.cpp reverse_proxy.cpp
    sniffer.cpp
  LINK cbc_edge cbc_page_policy cbc_replica)
