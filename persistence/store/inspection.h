#pragma once

#include <string>
#include <vector>

#include "persistence/files/file_system.h"
#include "persistence/store/store_types.h"

// Verifying and repairing a data folder that no server is using.
namespace ebb {

struct Inspection {
  bool sound = true;               // whether every file that is there would load, whole
  std::vector<std::string> lines;  // the report, for an operator
};

// Reads the snapshot and the AOF in full, and says what a repair would lose. Changes nothing.
Result<Inspection> check_folder(FileSystem& files, const StoreOptions& options);

// As `check_folder`, but cuts a damaged AOF at its last sound record, once all its files have been
// copied to a new folder beside it. A damaged snapshot cannot be repaired.
Result<Inspection> repair_folder(FileSystem& files, const StoreOptions& options);

}  // namespace ebb
