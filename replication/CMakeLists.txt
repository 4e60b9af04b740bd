ebb_sources(sources)
add_library(ebb_replication STATIC ${sources})
ebb_join_by_folder(ebb_replication)
find_package(OpenSSL 3 REQUIRED GLOBAL)
target_link_libraries(ebb_replication
  PUBLIC ebb_persistence OpenSSL::SSL
  PRIVATE ebb_proto absl::function_ref absl::synchronization Boost::headers)
