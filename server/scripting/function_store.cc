#include "server/scripting/function_store.h"

#include <algorithm>
#include <set>
#include <utility>

#include "server/base/words.h"
#include "server/config/settings.h"

namespace ebb {
namespace {

constexpr Millis kLoadTimeForClients{500};
constexpr Millis kLoadTimeForLogs{60'000};
constexpr size_t kLoadBytesForLogs = size_t{1} << 30;

}  // namespace

Status FunctionStore::add(std::span<const std::string> sources, Policy policy, Sender sender) {
  Libraries incoming = EBB_TRY(compile(sources, sender));
  EBB_TRY(check_names(incoming, policy));
  if (policy == Policy::kFlush) {
    functions_.clear();
    libraries_.clear();
  }
  for (const auto& [name, library] : incoming) remove(name);
  for (const auto& [name, library] : incoming) {
    for (const auto& [key, function] : library.functions) functions_.emplace(key, &library);
  }
  libraries_.merge(incoming);  // moves no library
  return {};
}

bool FunctionStore::remove(std::string_view library) {
  const auto found = libraries_.find(library);
  if (found == libraries_.end()) return false;
  for (const auto& [key, function] : found->second.functions) functions_.erase(key);
  libraries_.erase(found);
  return true;
}

void FunctionStore::clear() {
  functions_.clear();
  libraries_.clear();
  compiler_.reset();
}

std::optional<Script> FunctionStore::find(std::string_view function) const {
  const auto found = functions_.find(to_lower(function));
  if (found == functions_.end()) return std::nullopt;
  const LibraryFunction& target = found->second->functions.at(found->first);
  return Script{ScriptKind::kFunction, target.name, target.flags, compiler_->interpreter(),
                target.callback};
}

std::vector<std::string> FunctionStore::sources() const {
  std::vector<std::string> all;
  all.reserve(libraries_.size());
  for (const auto& [name, library] : libraries_) all.push_back(library.source);
  return all;
}

Result<FunctionStore::Libraries> FunctionStore::compile(std::span<const std::string> sources,
                                                        Sender sender) {
  if (!compiler_) compiler_ = std::make_unique<LibraryCompiler>(clock_);
  LibraryCompiler::Limits limits{settings_.lua_memory_limit, kLoadTimeForClients};
  if (sender == Sender::kLogOrFile) {
    limits = {interpreter_bytes() + std::max(limits.memory_bytes, kLoadBytesForLogs),
              kLoadTimeForLogs};
  }
  Libraries compiled;
  for (const std::string& source : sources) {
    Library library = EBB_TRY(compiler_->compile(source, limits));
    const std::string name = library.name;
    if (!compiled.try_emplace(name, std::move(library)).second) {
      return failure("ERR Library '{}' already exists", name);
    }
  }
  return compiled;
}

Status FunctionStore::check_names(const Libraries& incoming, Policy policy) const {
  std::set<std::string_view> taken;
  for (const auto& [name, library] : incoming) {
    if (policy == Policy::kAppend && libraries_.contains(name)) {
      return failure("ERR Library {} already exists", name);
    }
    for (const auto& [key, function] : library.functions) {
      const auto present = functions_.find(key);
      const bool stays = present != functions_.end() && policy != Policy::kFlush &&
                         !incoming.contains(present->second->name);
      if (stays || !taken.insert(key).second) {
        return failure("ERR Function {} already exists", function.name);
      }
    }
  }
  return {};
}

}  // namespace ebb
