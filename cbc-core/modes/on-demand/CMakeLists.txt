cbc_library(cbc_rescue SOURCES regime.cpp registry.cpp LINK cbc_link)

cbc_library(cbc_on_demand
  SOURCES last_writes.cpp load_meter.cpp memcached.cpp on_demand.cpp own_shelf.cpp seal.cpp ttl_cache.cpp
  LINK cbc_rescue cbc_session)
