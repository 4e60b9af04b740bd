ebb_sources(sources)
list(FILTER sources EXCLUDE REGEX "/server/main\\.cc$")
add_library(ebb_server STATIC ${sources})
target_link_libraries(ebb_server
  PUBLIC ebb_replication absl::btree absl::flat_hash_map absl::flat_hash_set
  PRIVATE Boost::program_options OpenSSL::Crypto)
set_source_files_properties(base/version.cc PROPERTIES
  COMPILE_DEFINITIONS EBB_VERSION="${PROJECT_VERSION}")

# The sanitizers bring their own allocator.
if(NOT EBB_SANITIZE)
  find_library(MIMALLOC mimalloc REQUIRED)
  target_link_libraries(ebb_server PUBLIC ${MIMALLOC})
  set_source_files_properties(base/memory.cc PROPERTIES COMPILE_DEFINITIONS EBB_MIMALLOC)
endif()

ebb_join_by_folder(ebb_server)

add_executable(ebb-server main.cc)
target_link_libraries(ebb-server PRIVATE ebb_server)
