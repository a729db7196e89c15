# Both ends of the link without their sockets, which is all that the fuzzer needs.
cbc_library(cbc_dedup
  SOURCES compression.cpp edge_end.cpp fragment_store.cpp frames.cpp origin_end.cpp recipe.cpp splitter.cpp
  LINK cbc_wire OpenSSL::Crypto PkgConfig::zstd)

cbc_library(cbc_mode_dedup
  SOURCES database_backend.cpp origin_part.cpp tunnel.cpp mode.cpp
  LINK cbc_dedup cbc_edge cbc_flags cbc_link cbc_origin cbc_upstream)
