cbc_library(cbc_support
  SOURCES
    cgroup_mounts.cpp child_process.cpp endpoint.cpp html.cpp input_file.cpp manual.cpp
    nearest.cpp output_file.cpp postgres_install.cpp system.cpp text_file.cpp toml_file.cpp units.cpp
  LINK PkgConfig::icu tomlplusplus::tomlplusplus ZLIB::ZLIB)

# Logs and dumps are read apart from the rest, so that the proxy does not link libarchive.
cbc_library(cbc_large_files SOURCES line_reader.cpp unpacked_file.cpp LINK cbc_support LibArchive::LibArchive)

cbc_library(cbc_libpq SOURCES libpq.cpp LINK PkgConfig::libpq)

# Asio and Beast are compiled here, once, for both programs.
cbc_library(cbc_asio SOURCES asio.cpp LINK Boost::headers)
target_compile_definitions(cbc_asio PUBLIC
  BOOST_ASIO_SEPARATE_COMPILATION BOOST_BEAST_SEPARATE_COMPILATION BOOST_ASIO_NO_DEPRECATED)

cbc_tests(support_tests
  SOURCES
    tests/endpoint_test.cpp tests/text_file_test.cpp tests/toml_file_test.cpp tests/units_test.cpp
  LINK cbc_support)
