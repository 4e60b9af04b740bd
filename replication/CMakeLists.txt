ebb_sources(sources)
add_library(ebb_replication STATIC ${sources})
ebb_join_by_folder(ebb_replication)
target_link_libraries(ebb_replication PUBLIC ebb_persistence PRIVATE ebb_proto absl::function_ref)
