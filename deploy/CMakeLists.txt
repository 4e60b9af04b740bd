# `cmake --install build`, and the Debian package: `cmake --build build --target package`.
include(GNUInstallDirs)

install(TARGETS ebb-server)
install(FILES package/ebb.conf alerts.yml DESTINATION ${CMAKE_INSTALL_DATADIR}/ebb)
install(FILES package/ebb.service DESTINATION lib/systemd/system)
install(FILES package/sysusers.conf DESTINATION lib/sysusers.d RENAME ebb.conf)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The Ebb project")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Redis-compatible server for data that expires")
set(CPACK_PACKAGE_DESCRIPTION
    "Ebb keeps sessions, caches, locks and queues in memory. Keys expire on time,
snapshots do not fork, and a failover loses no acknowledged write.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "etcd-server, redis-tools")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/package/)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

# CMake's own `package` target builds everything, tests included. CMake leaves that target out if
# the top of the build folder has no CPackConfig.cmake.
file(REMOVE ${PROJECT_BINARY_DIR}/CPackConfig.cmake ${PROJECT_BINARY_DIR}/CPackSourceConfig.cmake)
set(CPACK_OUTPUT_CONFIG_FILE ${CMAKE_CURRENT_BINARY_DIR}/CPackConfig.cmake)
set(CPACK_SOURCE_OUTPUT_CONFIG_FILE ${CMAKE_CURRENT_BINARY_DIR}/CPackSourceConfig.cmake)
# If CPack knows that the folder uses Make, it builds everything itself before it installs.
set(CPACK_CMAKE_GENERATOR Ninja)
include(CPack)
add_custom_target(package
  COMMAND ${CMAKE_CPACK_COMMAND} --config ${CPACK_OUTPUT_CONFIG_FILE}
  USES_TERMINAL)
add_dependencies(package ebb-server)
