cbc_library(cbc_dedup
  SOURCES
    compression.cpp digest.cpp edge_end.cpp frames.cpp origin_end.cpp rabin.cpp recent.cpp recipe.cpp splitter.cpp
  LINK cbc_wire OpenSSL::Crypto PkgConfig::zstd)

cbc_library(cbc_relay
  SOURCES database_backend.cpp relay.cpp stream.cpp tunnel.cpp
  LINK cbc_dedup cbc_link cbc_upstream)
