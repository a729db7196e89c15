cbc_library(cbc_network
  SOURCES
    calibration.cpp namespace_network.cpp netem.cpp network.cpp packet_lines.cpp probes.cpp relay.cpp
    relay_connection.cpp shaper.cpp shaping_thread.cpp topology.cpp tun.cpp
  LINK cbc_asio cbc_nodes nlohmann_json::nlohmann_json)
