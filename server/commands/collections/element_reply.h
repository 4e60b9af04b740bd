#pragma once

#include <cstddef>
#include <string_view>

#include "server/protocol/reply.h"

namespace ebb {

// Replies with an array of members or fields, with or without the score or value of each. Pairs
// are nested in RESP3 and flat in RESP2. It serves as the visitor of a Set, Hash or SortedSet.
class ElementReply {
 public:
  // Writes the array's header.
  ElementReply(Reply reply, size_t count, bool paired) : reply_(reply), paired_(paired) {
    reply.array(paired && !reply.is_resp3() ? 2 * count : count);
  }

  void operator()(std::string_view name) const {
    if (paired_ && reply_.is_resp3()) reply_.array(2);
    reply_.bulk(name);
  }
  void operator()(std::string_view field, std::string_view value) const {
    (*this)(field);
    if (paired_) reply_.bulk(value);
  }
  void operator()(std::string_view member, double score) const {
    (*this)(member);
    if (paired_) reply_.real(score);
  }

 private:
  Reply reply_;
  bool paired_;
};

}  // namespace ebb
