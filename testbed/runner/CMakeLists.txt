find_package(nlohmann_json REQUIRED)

cbc_library(cbc_runner
  SOURCES
    architecture.cpp batch.cpp blueprint.cpp calibrate_profile.cpp claims.cpp conditions.cpp experiment.cpp
    lab.cpp layers.cpp library.cpp manifest.cpp plan.cpp print_library.cpp progress.cpp provenance.cpp
    recorder.cpp report.cpp results_folder.cpp run_experiments.cpp settings.cpp testbed.cpp
    variants.cpp workload_programs.cpp
    architectures/content_aware.cpp
    architectures/content_blind.cpp
    architectures/edge_computing.cpp
    architectures/full_replication.cpp
  LINK cbc_network cbc_browsers cbc_sites nlohmann_json::nlohmann_json)
# Nothing here runs during a measurement more than once a second, and optimising it doubles its build time.
target_compile_options(cbc_runner PRIVATE -O0)

cbc_tests(lab_tests
  SOURCES
    ../tests/architecture_test.cpp ../tests/backend_test.cpp ../tests/experiment_test.cpp
    ../tests/nodes_test.cpp ../tests/shaping_test.cpp
  LINK cbc_runner)
