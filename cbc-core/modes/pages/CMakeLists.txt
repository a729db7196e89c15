cbc_library(cbc_page_policy
  SOURCES balance.cpp forwarding.cpp http_fields.cpp http_rules.cpp query_types.cpp spool.cpp
  LINK cbc_asio cbc_support cbc_wire)

cbc_library(cbc_pages
  SOURCES
    cycle.cpp front.cpp names.cpp page_cache.cpp page_store.cpp polling.cpp replica_worker.cpp sniffer.cpp
  LINK cbc_database cbc_link cbc_page_policy cbc_replica)
