# The gRPC contracts, compiled into one library. Include them as "proto/<name>.grpc.pb.h".
pkg_check_modules(GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++ protobuf)
find_program(PROTOC protoc REQUIRED)
find_program(GRPC_PLUGIN grpc_cpp_plugin REQUIRED)

set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB contracts CONFIGURE_DEPENDS *.proto)
foreach(contract ${contracts})
  cmake_path(GET contract STEM name)
  set(stem ${generated}/proto/${name})
  add_custom_command(
    OUTPUT ${stem}.pb.cc ${stem}.pb.h ${stem}.grpc.pb.cc ${stem}.grpc.pb.h
    COMMAND ${PROTOC} -I ${PROJECT_SOURCE_DIR} --cpp_out=${generated} --grpc_out=${generated}
            --plugin=protoc-gen-grpc=${GRPC_PLUGIN} ${contract}
    DEPENDS ${contract})
  list(APPEND sources ${stem}.pb.cc ${stem}.grpc.pb.cc)
endforeach()

add_library(ebb_proto STATIC ${sources})
target_include_directories(ebb_proto SYSTEM PUBLIC ${generated})
target_link_libraries(ebb_proto PUBLIC PkgConfig::GRPC)
target_compile_options(ebb_proto PRIVATE -w)
