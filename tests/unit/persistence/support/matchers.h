#pragma once

#include <gmock/gmock.h>

#include <string>

#include "persistence/common/check.h"
#include "persistence/common/result.h"

namespace ebb {

// "ok", or the message.
template <typename T>
std::string outcome_of(const Result<T>& result) {
  return result ? "ok" : result.error().message;
}

// The value of a result that the test cannot go on without.
template <typename T>
T must(Result<T> result) {
  EXPECT_EQ(outcome_of(result), "ok");
  EBB_CHECK(result.has_value());
  return *std::move(result);
}

}  // namespace ebb

#define EXPECT_OK(...) EXPECT_EQ(::ebb::outcome_of(__VA_ARGS__), "ok")
#define ASSERT_OK(...) ASSERT_EQ(::ebb::outcome_of(__VA_ARGS__), "ok")
#define EXPECT_FAILS(result, text) \
  EXPECT_THAT(::ebb::outcome_of(result), ::testing::HasSubstr(text))
