pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(LZF REQUIRED IMPORTED_TARGET liblzf)

ebb_sources(sources)
add_library(ebb_persistence STATIC ${sources})
ebb_optimise_together()
ebb_join_by_folder(ebb_persistence)
target_link_libraries(ebb_persistence
  PUBLIC fmt::fmt Threads::Threads absl::strings
  PRIVATE spdlog::spdlog PkgConfig::ISAL PkgConfig::LZF)
