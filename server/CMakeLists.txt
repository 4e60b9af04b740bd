ebb_sources(sources)
list(FILTER sources EXCLUDE REGEX "/server/main\\.cc$")
add_library(ebb_server STATIC ${sources})
target_link_libraries(ebb_server
  PUBLIC ebb_replication absl::btree absl::flat_hash_map absl::flat_hash_set
  PRIVATE Boost::program_options OpenSSL::Crypto)
ebb_define_in(base/version.cc EBB_VERSION="${PROJECT_VERSION}")

# This build of Lua raises errors as exceptions, where the plain one skips destructors by longjmp.
# The two modules are found by their run-time names, and take Lua from the program.
find_library(LUA lua5.1-c++ REQUIRED)
find_library(LUA_CJSON liblua5.1-cjson.so.0 REQUIRED)
find_library(LUA_BITOP liblua5.1-bitop.so.0 REQUIRED)
target_link_libraries(ebb_server PRIVATE ${LUA_CJSON} ${LUA_BITOP} ${LUA})

# The sanitizers bring their own allocator.
if(NOT EBB_SANITIZE)
  find_library(MIMALLOC mimalloc REQUIRED)
  target_link_libraries(ebb_server PUBLIC ${MIMALLOC})
  ebb_define_in(base/memory.cc EBB_MIMALLOC)
endif()

ebb_optimise_together()
ebb_join_by_folder(ebb_server)

add_executable(ebb-server main.cc)
target_link_libraries(ebb-server PRIVATE ebb_server)

if(EBB_LTO)
  target_link_options(ebb-server PRIVATE -O3 -flto=auto)
endif()
