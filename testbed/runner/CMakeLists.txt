cbc_library(cbc_runner
  SOURCES
    architecture.cpp architecture_parameters.cpp batch.cpp benchmark.cpp blueprint.cpp calibrate_profile.cpp
    claims.cpp claims_json.cpp experiment.cpp faults.cpp installation.cpp lab.cpp layers.cpp library.cpp
    manifest.cpp nodes.cpp origin_data.cpp overrides.cpp own_workload.cpp plan.cpp print_library.cpp
    progress.cpp provenance.cpp recorder.cpp report.cpp results_folder.cpp round_trips.cpp run_experiments.cpp
    search.cpp services.cpp settings.cpp simulation.cpp sitting.cpp testbed.cpp this_machine.cpp
    time_scale.cpp variants.cpp watch.cpp workload_programs.cpp
    architectures/content_aware.cpp
    architectures/content_blind.cpp
    architectures/dedup.cpp
    architectures/edge_computing.cpp
    architectures/full_replication.cpp
    architectures/on_demand.cpp
    architectures/page_cache.cpp
    architectures/pass_through.cpp
  LINK cbc_network cbc_browsers cbc_clients cbc_sites nlohmann_json::nlohmann_json)
# Nothing here runs during a measurement more than once a second, and optimising it doubles its build time.
target_compile_options(cbc_runner PRIVATE -O0)
file(RELATIVE_PATH data_from_programs ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/globecbc)
target_compile_definitions(cbc_runner PRIVATE
  CBC_CHECKOUT="${PROJECT_SOURCE_DIR}" CBC_DATA_FROM_PROGRAMS="${data_from_programs}")
