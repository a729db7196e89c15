# What `cmake --install` copies, and the Debian package that CPack makes of it.
set(data ${CMAKE_INSTALL_DATADIR}/globecbc)
set(modes FILE_PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ)

install(TARGETS cbc-proxy cbc-lab)

# These keep their places from the checkout, so that cbc-lab finds them beneath either root.
install(DIRECTORY ../experiments DESTINATION ${data} ${modes})
install(DIRECTORY ../testbed/profiles DESTINATION ${data}/testbed ${modes})
install(DIRECTORY ../analysis/cbc_analysis DESTINATION ${data}/analysis ${modes} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ../emulated-browsers DESTINATION ${data} ${modes}
  FILES_MATCHING PATTERN *.toml PATTERN tests EXCLUDE)
install(DIRECTORY ../testbed/sites DESTINATION ${data}/testbed ${modes}
  FILES_MATCHING PATTERN templates.toml PATTERN rice EXCLUDE PATTERN tests EXCLUDE)
# By name, so that an inventory that a user keeps beside them is never packed.
install(DIRECTORY ../playbooks/roles ../playbooks/steps DESTINATION ${data}/playbooks ${modes})
install(FILES ../playbooks/site.yml ../playbooks/collect.yml ../playbooks/teardown.yml ../playbooks/reproduce.yml
  DESTINATION ${data}/playbooks)
install(FILES ../playbooks/inventories/testbed.example.ini ../playbooks/inventories/cache.example.ini
  DESTINATION ${data}/playbooks/inventories)
install(FILES ../README.md ../CHANGELOG.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/globecbc)
install(DIRECTORY ../docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/globecbc ${modes})
install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME globecbc.conf)

# The prefix may be chosen as late as the installation, so these files are written then.
configure_file(generated.cmake.in generated.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/generated.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_PACKAGE_NAME globecbc)
set(CPACK_PACKAGE_CONTACT GlobeCBC)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "PostgreSQL result cache for edge sites, and its testbed")
string(CONCAT CPACK_PACKAGE_DESCRIPTION
  "cbc-proxy answers repeated queries at the edge, and drops a result when a\n"
  "write affects it. cbc-lab measures it against other edge architectures.")
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The cache needs none of these. An experiment needs all but the last four, which are for --inventory.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  postgresql-15 iproute2 python3-jinja2 python3-matplotlib python3-mpmath python3-munkres python3-pandas
  ansible-core openssh-client dpkg-repack fakeroot)
list(JOIN CPACK_DEBIAN_PACKAGE_RECOMMENDS ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "memcached, mmdebstrap, netcat-openbsd, pgbouncer, systemd-container")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
  ${CMAKE_CURRENT_SOURCE_DIR}/debian/postinst ${CMAKE_CURRENT_SOURCE_DIR}/debian/prerm
  ${CMAKE_CURRENT_SOURCE_DIR}/debian/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
