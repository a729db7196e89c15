add_subdirectory(sites)
add_subdirectory(nodes)
add_subdirectory(network)
add_subdirectory(clients)
add_subdirectory(runner)
add_subdirectory(hosts)
add_subdirectory(machines)
add_subdirectory(standing)
add_subdirectory(cli)

cbc_tests(lab_tests
  SOURCES
    tests/architecture_test.cpp tests/backend_test.cpp tests/claims_test.cpp tests/experiment_test.cpp
    tests/hosts_test.cpp tests/nodes_test.cpp tests/round_trips_test.cpp tests/shaping_test.cpp
    tests/time_scale_test.cpp tests/timeline_test.cpp
  LINK cbc_hosts)
