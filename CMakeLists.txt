cmake_minimum_required(VERSION 3.25)
project(ebb VERSION 0.1.0 LANGUAGES C CXX)

option(EBB_TESTS "Build the tests" OFF)
option(EBB_WERROR "Treat warnings as errors" OFF)
option(EBB_JOIN "Compile each folder as one unit" ON)
set(EBB_SANITIZE "" CACHE STRING "Sanitizers to build with, as -fsanitize takes them")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -g1 -DNDEBUG")
set(CMAKE_CXX_FLAGS_DEBUG "-g1")
set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let two checkouts share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER
      env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 ${CCACHE})
endif()
find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()

# Designated initialisers leave fields out on purpose. GCC 12's -Wrestrict misfires inside
# std::string (GCC bug 105329).
add_compile_options(-Wall -Wextra -Wshadow=local -Wno-missing-field-initializers -Wno-restrict)
if(EBB_WERROR)
  add_compile_options(-Werror)
endif()
if(EBB_SANITIZE)
  add_compile_options(-O1 -fsanitize=${EBB_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${EBB_SANITIZE})
endif()
include_directories(${PROJECT_SOURCE_DIR})

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Boost 1.81 REQUIRED COMPONENTS program_options)
find_package(absl REQUIRED)
find_package(fmt REQUIRED)
find_package(spdlog REQUIRED)
find_package(OpenSSL 3 REQUIRED)

# Every .cc file under the calling folder.
function(ebb_sources variable)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# Compiles each of a target's folders as one unit. Headers are most of the compile time, so this is
# several times quicker from cold. Names in anonymous namespaces must be unique within a folder.
# CMake's own unity files hold absolute paths, which would keep checkouts from sharing a ccache.
function(ebb_join_by_folder target)
  if(NOT EBB_JOIN)
    return()
  endif()
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    get_source_file_property(own_definitions ${source} COMPILE_DEFINITIONS)
    if(NOT own_definitions)
      set_source_files_properties(${source} PROPERTIES HEADER_FILE_ONLY ON)
      get_property(options SOURCE ${source} PROPERTY COMPILE_OPTIONS)
      cmake_path(RELATIVE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
      cmake_path(GET source PARENT_PATH folder)
      string(MAKE_C_IDENTIFIER ${folder} unit)
      list(APPEND units ${unit})
      set(options_of_${unit} ${options})
      string(APPEND includes_of_${unit} "#include \"${source}\"\n")
    endif()
  endforeach()
  list(REMOVE_DUPLICATES units)
  foreach(unit IN LISTS units)
    file(CONFIGURE OUTPUT ${unit}.cc CONTENT "${includes_of_${unit}}")
    set(joined ${CMAKE_CURRENT_BINARY_DIR}/${unit}.cc)
    set_property(SOURCE ${joined} PROPERTY COMPILE_OPTIONS ${options_of_${unit}})
    target_sources(${target} PRIVATE ${joined})
  endforeach()
endfunction()

if(CMAKE_BUILD_TYPE STREQUAL "Release" AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  set(EBB_LTO ON)
endif()

# Has the sources that lie beside a file named OPTIMISE_TOGETHER optimised with each other when the
# server is linked. That file moves with its folder, so renaming one cannot slow the server. The
# tests link ordinary code from the same objects, which saves optimising it again for each of them.
# Call this before ebb_join_by_folder.
function(ebb_optimise_together)
  if(NOT EBB_LTO)
    return()
  endif()
  file(GLOB_RECURSE markers CONFIGURE_DEPENDS OPTIMISE_TOGETHER)
  foreach(marker IN LISTS markers)
    cmake_path(GET marker PARENT_PATH folder)
    file(GLOB sources ${folder}/*.cc)
    if(NOT sources)
      message(FATAL_ERROR "There is no source beside ${marker}. Move it to where they have gone.")
    endif()
    set_source_files_properties(${sources} PROPERTIES
      COMPILE_OPTIONS "-O3;-flto;-fno-plt;$<$<BOOL:${EBB_TESTS}>:-ffat-lto-objects>")
  endforeach()
endfunction()

# Gives a definition to one source. CMake itself would say nothing if that file had moved.
function(ebb_define_in source definition)
  if(NOT EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${source})
    message(FATAL_ERROR "${source}, which needs ${definition}, does not exist.")
  endif()
  set_source_files_properties(${source} PROPERTIES COMPILE_DEFINITIONS ${definition})
endfunction()

add_subdirectory(proto)
add_subdirectory(persistence)
add_subdirectory(replication)
add_subdirectory(server)
add_subdirectory(deploy)
if(EBB_TESTS)
  add_subdirectory(tests)
endif()
