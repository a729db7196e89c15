cbc_library(cbc_mode_on_demand
  SOURCES
    last_writes.cpp load_controller.cpp load_meter.cpp memcached.cpp mode.cpp on_demand.cpp origin_part.cpp
    registry.cpp storage_engine.cpp ttl_cache.cpp
  LINK cbc_edge cbc_origin)
