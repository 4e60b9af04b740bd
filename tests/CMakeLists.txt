find_package(GTest REQUIRED)
add_link_options(-fno-lto)

# build/<folder>-tests, from that folder of tests/unit, whose folders mirror the source's.
function(ebb_unit_tests folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS unit/${folder}/*.cc)
  add_executable(${folder}-tests ${sources})
  ebb_join_by_folder(${folder}-tests)
  target_link_libraries(${folder}-tests PRIVATE ${ARGN} ebb_test_support GTest::gmock_main)
  # Optimising assertion macros takes far longer than running them.
  target_compile_options(${folder}-tests PRIVATE -O0)
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cc)
add_library(ebb_test_support STATIC ${support_sources})
target_link_libraries(ebb_test_support PUBLIC ebb_persistence)

ebb_unit_tests(persistence ebb_persistence)
ebb_unit_tests(replication ebb_replication ebb_proto)
ebb_unit_tests(server ebb_server)

# Checks that the generated pages of docs/ are current. The `docs` target rewrites them.
ebb_unit_tests(docs ebb_server)
target_compile_definitions(docs-tests PRIVATE EBB_DOCS_FOLDER="${PROJECT_SOURCE_DIR}/docs")
add_custom_target(docs
  COMMAND ${CMAKE_COMMAND} -E env EBB_WRITE_DOCS=1 $<TARGET_FILE:docs-tests> --gtest_brief=1)
add_subdirectory(simulation)
add_subdirectory(fuzz)
