add_subdirectory(sites)
add_subdirectory(cli)
