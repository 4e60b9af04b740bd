#pragma once

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "server/scripting/library.h"

namespace ebb {

struct Settings;

// The function libraries. They are data: their sources go through the log and into snapshots.
class FunctionStore {
 public:
  using Libraries = std::map<std::string, Library, std::less<>>;

  // What becomes of the libraries that are there.
  enum class Policy : uint8_t { kAppend, kReplace, kFlush };
  // What a primary has accepted must not fail on a slower or smaller node, so it is given far more
  // time and memory.
  enum class Sender : uint8_t { kClient, kLogOrFile };

  FunctionStore(const Settings& settings, const Clock& clock)
      : settings_(settings), clock_(clock) {}

  // Adds all of them, or changes nothing. An error is a whole reply.
  Status add(std::span<const std::string> sources, Policy policy, Sender sender);
  bool remove(std::string_view library);
  void clear();

  // In any letter case.
  std::optional<Script> find(std::string_view function) const;
  const Libraries& libraries() const { return libraries_; }
  std::vector<std::string> sources() const;

  size_t function_count() const { return functions_.size(); }
  size_t interpreter_bytes() const {
    return compiler_ ? compiler_->interpreter().memory_bytes() : 0;
  }

 private:
  Result<Libraries> compile(std::span<const std::string> sources, Sender sender);
  Status check_names(const Libraries& incoming, Policy policy) const;

  const Settings& settings_;
  const Clock& clock_;
  std::unique_ptr<LibraryCompiler> compiler_;  // made on first use
  Libraries libraries_;
  std::map<std::string, const Library*> functions_;  // by name, in lower case
};

}  // namespace ebb
