cbc_library(cbc_browsers
  SOURCES
    arrivals.cpp breakdown.cpp browser.cpp crowd.cpp descriptor_limit.cpp fleet.cpp graph.cpp graph_toml.cpp http_client.cpp
    links.cpp original_table.cpp reply_parser.cpp request_log.cpp walk.cpp words.cpp workloads.cpp
    own/page.cpp own/recipe.cpp own/visitor.cpp portal/visitor.cpp
    rubbos/visitor.cpp rubis/population.cpp rubis/visitor.cpp tpcw/population.cpp tpcw/visitor.cpp
  LINK cbc_asio cbc_support LibXml2::LibXml2)

cbc_library(cbc_learning
  SOURCES
    learning/address.cpp learning/clients.cpp learning/combined_log.cpp learning/json_log.cpp learning/kinds.cpp
    learning/learn.cpp learning/log_line.cpp learning/traffic.cpp
  LINK cbc_browsers cbc_large_files nlohmann_json::nlohmann_json)

cbc_tests(browsers_tests
  SOURCES
    tests/arrivals_test.cpp tests/browser_test.cpp tests/graph_toml_test.cpp tests/links_test.cpp
    tests/original_table_test.cpp tests/own_site_test.cpp tests/request_log_test.cpp tests/shares_test.cpp
    tests/tpcw_test.cpp tests/walk_test.cpp
  LINK cbc_browsers)
