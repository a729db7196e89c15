cbc_library(cbc_browsers
  SOURCES
    browser.cpp crowd.cpp descriptor_limit.cpp fleet.cpp graph.cpp graph_toml.cpp http_client.cpp links.cpp
    original_table.cpp reply_parser.cpp request_log.cpp walk.cpp workloads.cpp
    rubbos/population.cpp rubbos/visitor.cpp tpcw/population.cpp tpcw/visitor.cpp
  LINK cbc_asio cbc_support)

cbc_tests(browsers_tests
  SOURCES
    tests/browser_test.cpp tests/graph_toml_test.cpp tests/links_test.cpp tests/original_table_test.cpp
    tests/request_log_test.cpp tests/shares_test.cpp tests/tpcw_test.cpp tests/walk_test.cpp
  LINK cbc_browsers)
