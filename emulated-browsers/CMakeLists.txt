cbc_library(cbc_browsers
  SOURCES
    browser.cpp crowd.cpp descriptor_limit.cpp fleet.cpp graph.cpp graph_toml.cpp http_client.cpp links.cpp
    original_table.cpp request_log.cpp walk.cpp workloads.cpp
    rubbos/population.cpp rubbos/visitor.cpp
  LINK cbc_asio cbc_support)
