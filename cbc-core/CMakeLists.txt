cbc_library(cbc_wire SOURCES wire/backend.cpp wire/buffer.cpp wire/frontend.cpp wire/startup.cpp)

cbc_library(cbc_net
  SOURCES net/channel.cpp net/http.cpp net/listener.cpp net/loop.cpp net/tls.cpp
  LINK cbc_asio cbc_support OpenSSL::SSL spdlog::spdlog)

# Boost.JSON is compiled into this one file.
cbc_library(cbc_sql_tree SOURCES sql/tree.cpp LINK Boost::headers ${PG_QUERY_LIBRARY})

cbc_library(cbc_sql
  SOURCES
    sql/built_ins.cpp sql/catalog.cpp sql/key_value.cpp sql/names.cpp sql/scope.cpp sql/shortcuts.cpp
    sql/tokens.cpp sql/unique_key.cpp sql/verdict.cpp sql/walk_expressions.cpp sql/walk_relations.cpp
    sql/walk_writes.cpp sql/walker.cpp
  LINK cbc_sql_tree)

cbc_library(cbc_cache
  SOURCES
    cache/cohorts.cpp cache/declarations.cpp cache/deferral.cpp cache/key_hash.cpp cache/matcher.cpp
    cache/query_memo.cpp cache/result_cache.cpp cache/result_files.cpp cache/rules.cpp cache/segments.cpp
    cache/store.cpp cache/template.cpp cache/template_registry.cpp cache/tiers.cpp cache/trace.cpp cache/watch.cpp
    cache/replacement/expected_saving.cpp cache/replacement/greedy_cost.cpp cache/replacement/least_cost.cpp
    cache/replacement/least_recently_used.cpp cache/replacement/most_updated.cpp cache/replacement/policies.cpp
    cache/replacement/ranking.cpp
  LINK cbc_sql cbc_support cbc_wire OpenSSL::Crypto PkgConfig::xxhash spdlog::spdlog)

cbc_library(cbc_simulator SOURCES simulator/simulation.cpp simulator/trace_reader.cpp LINK cbc_cache)

cbc_library(cbc_link SOURCES link/messages.cpp link/secret.cpp LINK cbc_net)

cbc_library(cbc_database SOURCES database/database.cpp LINK cbc_support PkgConfig::libpq)

cbc_library(cbc_upstream SOURCES database/route_of.cpp database/upstream.cpp LINK cbc_database cbc_net cbc_wire)

add_subdirectory(dedup)

cbc_library(cbc_origin
  SOURCES
    origin/catalog_reader.cpp origin/catalog_watch.cpp origin/change_stream.cpp origin/decoding.cpp
    origin/definitions.cpp origin/doctor.cpp origin/extension_settings.cpp origin/rounds.cpp
    origin/follower.cpp origin/invalidator.cpp origin/poller.cpp origin/reception.cpp origin/relay_policy.cpp
    origin/printed_values.cpp origin/service.cpp origin/slot.cpp origin/wal_watchdog.cpp
  LINK cbc_database cbc_link cbc_relay cbc_rescue cbc_sql)

cbc_library(cbc_templates SOURCES templates/conflict_map.cpp templates/file.cpp LINK cbc_cache cbc_origin)

cbc_library(cbc_session
  SOURCES
    session/acknowledgement.cpp session/borrowing.cpp session/caching_session.cpp session/conversation.cpp
    session/execution.cpp session/filler.cpp session/flights.cpp session/gate.cpp session/injector.cpp
    session/idle_timeouts.cpp session/pending.cpp session/prober.cpp
    session/local_replies.cpp session/notifications.cpp session/prepared.cpp session/receiver.cpp
    session/relay.cpp session/reporter.cpp session/sender.cpp session/settings.cpp session/statements.cpp
  LINK cbc_cache spdlog::spdlog)

cbc_library(cbc_replica
  SOURCES replica/agreement.cpp replica/backend.cpp replica/replica_session.cpp replica/statements.cpp
  LINK cbc_session)

add_subdirectory(content-aware)
add_subdirectory(on-demand)
add_subdirectory(pages)

cbc_library(cbc_edge
  SOURCES
    edge/authentication.cpp edge/configuration.cpp edge/connection.cpp edge/core.cpp edge/login.cpp edge/metrics.cpp
    edge/modes.cpp edge/monitor.cpp edge/server.cpp edge/statistics.cpp edge/status_page.cpp edge/subscription.cpp
    edge/wait_reporter.cpp
    edge/modes/content_aware.cpp edge/modes/dedup.cpp edge/modes/on_demand.cpp edge/modes/pages.cpp
  LINK cbc_aware cbc_link cbc_on_demand cbc_pages cbc_relay cbc_replica cbc_session)

cbc_program(cbc-proxy
  SOURCES
    cli/edge_flags.cpp cli/flags.cpp cli/main.cpp cli/mode_flags.cpp cli/pages_flags.cpp cli/reloading.cpp
    cli/setters.cpp
  LINK cbc_edge cbc_origin cbc_simulator cbc_templates CLI11::CLI11)

cbc_tests(core_tests
  SOURCES
    tests/containment_test.cpp tests/decoding_test.cpp tests/dedup_test.cpp tests/deferral_test.cpp
    tests/gate_test.cpp tests/link_test.cpp tests/on_demand_test.cpp tests/page_policy_test.cpp
    tests/replacement_test.cpp tests/result_cache_test.cpp tests/shortcuts_test.cpp
    tests/names_test.cpp tests/relay_policy_test.cpp tests/rounds_test.cpp
    tests/store_test.cpp tests/template_test.cpp tests/wire_test.cpp
  LINK cbc_containment cbc_on_demand cbc_origin cbc_page_policy cbc_session)

if(BUILD_TESTING)
  add_library(allocation-counter MODULE tests/allocation_counter.cpp)
  set_target_properties(allocation-counter PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  cbc_program(containment-benchmark SOURCES tests/containment_benchmark.cpp LINK benchmark::benchmark cbc_containment)
  set_target_properties(containment-benchmark PROPERTIES
    EXCLUDE_FROM_ALL ON RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
endif()

add_subdirectory(fuzz)
