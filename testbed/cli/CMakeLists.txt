cbc_program(cbc-lab
  SOURCES
    browse_command.cpp
    lab_commands.cpp
    main.cpp
    site_command.cpp
  LINK
    cbc_browsers
    cbc_runner
    cbc_sites
    cbc_support
    CLI11::CLI11)
target_compile_definitions(cbc-lab PRIVATE CBC_DATA_ROOT="${PROJECT_SOURCE_DIR}")
