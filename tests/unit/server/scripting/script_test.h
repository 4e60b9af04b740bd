#pragma once

#include <gmock/gmock.h>

#include <string>
#include <utility>
#include <vector>

#include "tests/unit/server/support/server_test.h"

namespace ebb {

class ScriptTest : public ServerTest {
 protected:
  // With no keys.
  std::string eval(std::string script, const std::vector<std::string>& values = {}) {
    std::vector<std::string> words{"EVAL", std::move(script), "0"};
    words.insert(words.end(), values.begin(), values.end());
    return client().run_words(words);
  }

  // Replaces the library `name` with one whose only function, of the same name, has that body.
  std::string define(const std::string& name, const std::string& body,
                     const std::string& flags = "") {
    return client().run_words(
        {"FUNCTION", "LOAD", "REPLACE",
         fmt::format("#!lua name={0}\nredis.register_function{{function_name='{0}', "
                     "callback=function(keys, args) {1} end, flags={{{2}}}}}",
                     name, body, flags)});
  }
};

}  // namespace ebb
