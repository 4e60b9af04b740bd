# The gRPC contracts, compiled into one library.
