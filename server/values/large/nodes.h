#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <string_view>
#include <utility>

#include "persistence/common/check.h"
#include "persistence/common/copy_bytes.h"
#include "server/base/memory.h"

// The elements of large collections. Each is one allocation, with its bytes after the header.
// Free one with `release`.
namespace ebb {

inline uint32_t element_length(std::string_view text) {
  EBB_CHECK(std::in_range<uint32_t>(text.size()));
  return static_cast<uint32_t>(text.size());
}

class MemberNode {
 public:
  [[nodiscard]] static MemberNode* make(std::string_view member) {
    auto* const node = new (allocate(sizeof(MemberNode) + member.size())) MemberNode;
    node->length_ = element_length(member);
    copy_bytes(member, reinterpret_cast<char*>(node + 1));
    return node;
  }

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), length_}; }
  size_t bytes() const { return sizeof(MemberNode) + length_; }

 private:
  uint32_t length_;
};

class FieldNode {
 public:
  [[nodiscard]] static FieldNode* make(std::string_view field, std::string_view value) {
    auto* const node = new (allocate(sizeof(FieldNode) + field.size() + value.size())) FieldNode;
    node->field_length_ = element_length(field);
    node->value_length_ = element_length(value);
    copy_bytes(field, reinterpret_cast<char*>(node + 1));
    node->overwrite(value);
    return node;
  }

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), field_length_}; }
  std::string_view value() const { return {key().end(), value_length_}; }
  size_t bytes() const { return sizeof(FieldNode) + field_length_ + value_length_; }

  // `value` must be as long as the present one.
  void overwrite(std::string_view value) {
    copy_bytes(value, reinterpret_cast<char*>(this + 1) + field_length_);
  }

 private:
  uint32_t field_length_;
  uint32_t value_length_;
};

// Packed to 12 bytes, so that a member of up to 20 makes an allocation of 32.
class [[gnu::packed, gnu::aligned(4)]] ScoredNode {
 public:
  [[nodiscard]] static ScoredNode* make(std::string_view member, double score) {
    auto* const node = new (allocate(sizeof(ScoredNode) + member.size())) ScoredNode;
    node->score_ = score;
    node->length_ = element_length(member);
    copy_bytes(member, reinterpret_cast<char*>(node + 1));
    return node;
  }

  std::string_view key() const { return {reinterpret_cast<const char*>(this + 1), length_}; }
  double score() const { return score_; }
  size_t bytes() const { return sizeof(ScoredNode) + length_; }

  void set_score(double score) { score_ = score; }

 private:
  double score_;
  uint32_t length_;
};

}  // namespace ebb
