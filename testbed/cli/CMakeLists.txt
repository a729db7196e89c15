cbc_program(cbc-lab
  SOURCES
    main.cpp
  LINK
    cbc_support
    CLI11::CLI11)
target_compile_definitions(cbc-lab PRIVATE CBC_DATA_ROOT="${PROJECT_SOURCE_DIR}")
