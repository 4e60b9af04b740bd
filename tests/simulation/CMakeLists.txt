# The simulator: build/ebb-simulation. It runs millions of steps, so it is optimised in every build.
if(NOT EBB_SANITIZE)
  add_compile_options(-O2)
endif()

# The core that ships, compiled a file at a time so that a mutant can stand in for any one file.
file(GLOB core CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/persistence/log/*.cc)
foreach(folder api core)
  file(GLOB_RECURSE part CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/replication/${folder}/*.cc)
  list(APPEND core ${part})
endforeach()
list(APPEND core ${PROJECT_SOURCE_DIR}/server/keyspace/uncommitted_keys.cc)
add_library(ebb_simulated_core STATIC ${core})
target_link_libraries(ebb_simulated_core PUBLIC ebb_persistence)
set_target_properties(ebb_simulated_core PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

ebb_sources(sources)
add_library(ebb_simulation OBJECT ${sources})
ebb_join_by_folder(ebb_simulation)
target_link_libraries(ebb_simulation PUBLIC ebb_simulated_core)

add_executable(ebb-simulation)
target_link_libraries(ebb-simulation PRIVATE ebb_simulation)

include(mutants.cmake)
include(scenarios/past_bugs.cmake)
