# The fuzz targets. build/ebb-fuzz-replay runs given inputs in any build. build/fuzz/ebb-fuzz, which
# the `fuzz` preset adds, searches for new ones with libFuzzer.
file(GLOB sources CONFIGURE_DEPENDS support/*.cc targets/*.cc peer/*.cc)
set(in_process ${PROJECT_SOURCE_DIR}/tests/unit/server/support)
add_library(ebb_fuzz_targets STATIC
  ${sources} ${in_process}/test_client.cc ${in_process}/test_loop.cc)
ebb_join_by_folder(ebb_fuzz_targets)
target_link_libraries(ebb_fuzz_targets PUBLIC ebb_server ebb_test_support PRIVATE ebb_proto)

add_executable(ebb-fuzz-replay drivers/replay.cc)
target_link_libraries(ebb-fuzz-replay PRIVATE ebb_fuzz_targets)

if(EBB_SANITIZE MATCHES fuzzer-no-link)
  add_executable(ebb-fuzz drivers/libfuzzer.cc)
  target_link_libraries(ebb-fuzz PRIVATE ebb_fuzz_targets)
  target_link_options(ebb-fuzz PRIVATE -fsanitize=fuzzer)
  # Tracing comparisons halves the speed. It pays only where formats are binary: in `persistence`.
  foreach(library ebb_server ebb_replication ebb_test_support ebb_fuzz_targets)
    target_compile_options(${library} PRIVATE -fno-sanitize-coverage=trace-cmp)
  endforeach()
else()
  # Optimising these would take longer than replaying the seeds.
  target_compile_options(ebb_fuzz_targets PUBLIC -O0)
endif()
