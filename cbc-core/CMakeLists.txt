cbc_library(cbc_wire SOURCES wire/backend.cpp wire/buffer.cpp wire/frontend.cpp wire/startup.cpp)

cbc_library(cbc_net
  SOURCES
    net/channel.cpp net/http.cpp net/listener.cpp net/loop.cpp net/tls.cpp
  LINK cbc_asio cbc_support OpenSSL::SSL spdlog::spdlog)

cbc_library(cbc_sql_tree SOURCES sql/tree.cpp LINK nlohmann_json::nlohmann_json ${PG_QUERY_LIBRARY})

cbc_library(cbc_sql
  SOURCES
    sql/built_ins.cpp sql/catalog.cpp sql/commands.cpp sql/key_value.cpp sql/names.cpp sql/scope.cpp
    sql/shortcuts.cpp sql/tokens.cpp sql/verdict.cpp sql/walk_expressions.cpp sql/walk_relations.cpp
    sql/walk_settings.cpp sql/walk_times.cpp sql/walk_writes.cpp sql/walker.cpp
  LINK cbc_sql_tree)

cbc_library(cbc_cache
  SOURCES
    cache/declarations.cpp cache/key_hash.cpp cache/matcher.cpp cache/moving_times.cpp cache/query_memo.cpp
    cache/replacement/by_template.cpp cache/replacement/expected_saving.cpp cache/replacement/greedy_cost.cpp
    cache/replacement/least_recently_used.cpp cache/replacement/policies.cpp cache/replacement/ranking.cpp
    cache/result_cache.cpp cache/result_files.cpp cache/rules.cpp cache/segments.cpp cache/store.cpp
    cache/template.cpp cache/template_registry.cpp cache/tiers.cpp cache/timestamp.cpp cache/trace.cpp
    cache/watch.cpp
  LINK cbc_sql cbc_support cbc_wire OpenSSL::Crypto PkgConfig::xxhash spdlog::spdlog)

cbc_library(cbc_simulator SOURCES simulator/simulation.cpp simulator/trace_reader.cpp LINK cbc_cache)

cbc_library(cbc_flags SOURCES flags/flag.cpp flags/setters.cpp LINK cbc_libpq cbc_support)

add_subdirectory(upstream)
add_subdirectory(link)
add_subdirectory(origin)

cbc_library(cbc_templates SOURCES templates/conflict_map.cpp templates/file.cpp LINK cbc_cache cbc_origin)

cbc_library(cbc_session
  SOURCES
    session/backend.cpp session/client_session.cpp session/client_state.cpp session/execution.cpp session/gate.cpp
    session/hit.cpp session/idle_timeouts.cpp session/local_commands.cpp session/local_messages.cpp session/miss.cpp
    session/notifications.cpp session/pass_through.cpp session/pending.cpp session/prober.cpp session/receiver.cpp
    session/restore.cpp session/route.cpp session/sender.cpp session/sender_catch_up.cpp
    session/session.cpp session/settings.cpp session/settings_probe.cpp
    session/shared_misses.cpp session/statements.cpp session/time_probe.cpp session/timed_read.cpp
    session/transitions.cpp session/write.cpp session/write_reporter.cpp
  LINK cbc_cache spdlog::spdlog)

cbc_library(cbc_edge
  SOURCES
    edge/authentication.cpp edge/backend_login.cpp edge/borrower.cpp edge/configuration.cpp edge/connection.cpp
    edge/core.cpp edge/login.cpp edge/monitor.cpp edge/pool.cpp edge/pool_logins.cpp edge/scram.cpp
    edge/server.cpp edge/statistics.cpp edge/status_page.cpp edge/subscription.cpp edge/time_lost.cpp
    edge/wait_reporter.cpp
  LINK cbc_flags cbc_link cbc_session cbc_upstream)

add_subdirectory(modes)

cbc_program(cbc-proxy
  SOURCES cli/edge_flags.cpp cli/flags.cpp cli/main.cpp
  LINK cbc_modes cbc_simulator cbc_templates CLI11::CLI11)

cbc_tests(core_tests
  SOURCES
    tests/commit_publisher_test.cpp tests/containment_test.cpp tests/decoding_test.cpp tests/dedup_test.cpp
    tests/deferral_test.cpp tests/gate_test.cpp tests/link_test.cpp tests/names_test.cpp tests/on_demand_test.cpp
    tests/page_policy_test.cpp tests/relay_policy_test.cpp tests/replacement_test.cpp tests/result_cache_test.cpp
    tests/rounds_test.cpp tests/sample_edge.cpp tests/scripted_server.cpp tests/session_test.cpp
    tests/shortcuts_test.cpp tests/store_test.cpp tests/template_test.cpp tests/wire_test.cpp
  LINK cbc_containment cbc_mode_dedup cbc_mode_on_demand cbc_page_policy cbc_replica)

if(BUILD_TESTING)
  add_library(allocation-counter MODULE tests/allocation_counter.cpp)
  set_target_properties(allocation-counter PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  cbc_program(containment-benchmark SOURCES tests/containment_benchmark.cpp LINK benchmark::benchmark cbc_containment)
  set_target_properties(containment-benchmark PROPERTIES
    EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
endif()

add_subdirectory(fuzz)
