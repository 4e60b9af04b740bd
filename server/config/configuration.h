#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "persistence/common/result.h"
#include "server/config/settings.h"

namespace ebb {

// The rules of the `user` lines, by user name. The ACL judges them.
using UserLines = std::map<std::string, std::vector<std::string>>;

// Every setting's value. Only those that Ebb acts on are typed.
struct SettingValues {
  Settings settings;
  // Those of Redis's settings that mean nothing here and were given a value, by name.
  std::map<std::string_view, std::string> inert;
  UserLines users;
};

// The server's settings: where they come from, and how they change while it runs. It belongs to
// the engine thread; other threads get copies of what they need.
class Configuration {
 public:
  struct Startup {
    // The answer to --help or --version. If it is there, print it and exit.
    std::optional<std::string> answer;
    // Lines to log once the log file is open.
    std::vector<std::string> notices;
  };

  struct Assignment {
    std::string_view name;
    std::string_view value;
  };

  struct NamedValue {
    std::string name;
    std::string value;
  };

  // Makes the server follow settings() after a change, or changes nothing and says why. If a later
  // observer refuses, this one is called again with the old values back in place.
  using Observer = std::function<Status()>;

  explicit Configuration(Settings settings = {}) : values_{std::move(settings), {}} {}
  Configuration(const Configuration&) = delete;
  Configuration& operator=(const Configuration&) = delete;

  // Reads `[file] [--name value ...]`, which is argv without the program's name. An error names
  // the line or flag and the cause. Observers are not called.
  //
  // As in Redis, a relative `logfile`, `pidfile` or `unixsocket` is meant to be inside `dir`.
  [[nodiscard]] Result<Startup> load(std::span<const std::string> arguments);

  // The reference stays valid, and current, for as long as this object lives.
  const Settings& settings() const { return values_.settings; }
  // The absolute path of the file that was loaded, or empty.
  const std::string& file() const { return file_; }

  // The settings whose names match any of the glob patterns, each once.
  std::vector<NamedValue> get(std::span<const std::string_view> patterns) const;

  // Makes all of the changes or none. An error is worded as CONFIG SET's reply, less the "ERR".
  // `local_client` matters under `enable-protected-configs local`.
  [[nodiscard]] Status set(std::span<const Assignment> assignments, bool local_client = true);

  // Calls `observer` once for each set() that changes any of the named settings.
  void observe(std::vector<std::string_view> names, Observer observer);

  // Calls `task` once a set() that changed the setting has succeeded: for what cannot be undone.
  void after_change(std::string_view name, std::function<void()> task) {
    sequels_.emplace(name, std::move(task));
  }

  const UserLines& user_lines() const { return values_.users; }
  // Records the present users, for rewrite().
  void set_user_lines(UserLines users) { values_.users = std::move(users); }

  // Records whom the server follows now, for get() and rewrite().
  void set_replicaof(std::optional<HostAndPort> primary) {
    values_.settings.replicaof = std::move(primary);
  }

  // Replaces the file with one that gives the present values, keeping its comments and order.
  [[nodiscard]] Status rewrite() const;

 private:
  struct SettingsObserver {
    std::vector<std::string_view> names;
    Observer observer;
  };

  Status adopt(SettingValues next, std::span<const std::string_view> changed);

  SettingValues values_;
  SettingValues before_loading_;
  std::string file_;
  std::vector<SettingsObserver> observations_;
  std::multimap<std::string_view, std::function<void()>> sequels_;
};

}  // namespace ebb
