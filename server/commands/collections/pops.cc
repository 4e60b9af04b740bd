#include "server/commands/collections/pops.h"

#include "server/base/words.h"

namespace ebb {

Result<Direction> end_from(std::string_view word, EndNames names) {
  if (same_word(word, names.first)) return Direction::kForward;
  if (same_word(word, names.last)) return Direction::kBackward;
  return syntax_error();
}

Result<MultiPop> multi_pop_from(Arguments words, EndNames names) {
  const size_t key_count = EBB_TRY(
      integer_between(words[0], 1, kLargestInteger, "ERR numkeys should be greater than 0"));
  if (key_count + 1 >= words.size()) return syntax_error();
  Options options(words.subspan(1 + key_count));
  const Direction direction = EBB_TRY(end_from(options.next(), names));
  MultiPop pop{words.subspan(1, key_count), direction};
  if (options.accept("count", 1)) {
    pop.count = EBB_TRY(
        integer_between(options.next(), 1, kLargestInteger, "ERR count should be greater than 0"));
  }
  if (!options.done()) return syntax_error();
  return pop;
}

}  // namespace ebb
