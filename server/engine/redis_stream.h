#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "replication/api/redis_translator.h"
#include "server/base/byte_buffer.h"
#include "server/keyspace/effect_log.h"
#include "server/protocol/request_parser.h"

namespace ebb {

class CommandTable;

// Reads the commands that a Redis sends its replicas. It touches nothing that the engine changes,
// so it may run on any thread.
class RedisStream final : public replication::RedisTranslator {
 public:
  // `database` is the one selected where the stream begins.
  RedisStream(const CommandTable& commands, uint32_t database_count, uint32_t database);

  replication::Translation translate(std::string_view bytes) override;

 private:
  using Queue = std::vector<std::pair<uint32_t, StoredRequest>>;  // with each one's database

  Status read_commands(replication::Translation& translation);
  Status take(Arguments words, replication::Translation& translation);
  void end_transaction();
  Status check(Arguments words) const;
  Status check_database(int64_t number) const;

  const CommandTable& commands_;
  const uint32_t database_count_;
  uint32_t database_;
  uint32_t settled_database_;  // as it was before the open transaction
  uint64_t unsettled_bytes_ = 0;
  std::optional<Queue> transaction_;
  ByteBuffer input_;
  RequestParser parser_;
  EffectLog effects_;
};

}  // namespace ebb
