// The AOF's manifest and framing. An input describes a folder. It starts in the manifest, and its
// lines go into the files as they are, except for these:
//
//   @file NAME       starts another file
//   @batch EPOCH     makes a batch, with the right position and checksums, of the lines up to the
//                    next of these directives
//   @line FIELDS     an annotation with any fields, and the right checksum of its own
//   @snapshot        RDB data with one key
//   @raw             only ends a batch

#include <map>

#include "persistence/aof/annotation.h"
#include "persistence/aof/manifest.h"
#include "persistence/common/checksum.h"
#include "persistence/store/inspection.h"
#include "server/base/numbers.h"
#include "tests/fuzz/support/command_lines.h"
#include "tests/fuzz/support/target.h"
#include "tests/fuzz/support/transcript.h"

namespace ebb::fuzz {
namespace {

constexpr const char* kManifestName = "appendonly.aof.manifest";

class FolderMaker {
 public:
  std::map<std::string, std::string> make(std::string_view description) {
    std::vector<std::string> lines = lines_of(description);
    const std::string unfinished = std::move(lines.back());
    lines.pop_back();
    for (const std::string& line : lines) {
      if (line.starts_with('@')) {
        end_batch();
        obey(line);
      } else {
        if (batch_) {
          batch_->payload = batch_->payload.text() + line + '\n';
        } else {
          files_[name_] += line + '\n';
        }
      }
    }
    end_batch();
    files_[name_] += unfinished;
    return std::move(files_);
  }

 private:
  void obey(const std::string& line) {
    using namespace std::string_literals;
    const std::string argument = line.substr(line.find(' ') + 1);
    if (line.starts_with("@file ") && !argument.contains('/')) {
      name_ = argument;
      files_.try_emplace(name_);
    } else if (line.starts_with("@batch ")) {
      const auto counter = static_cast<uint64_t>(parse_integer(argument).value_or(1));
      batch_ = Batch{{counter, 7}, end_, FakeClock().wall(), std::string(kEpochOpeningPayload)};
    } else if (line.starts_with("@line ")) {
      const std::string fields = std::string(Annotation::kPrefix) + argument;
      files_[name_] += fmt::format("{} {:08x}\r\n", fields, crc32c(fields));
    } else if (line == "@snapshot") {
      files_[name_] += "REDIS0004\0\1k\1v\xff"s;
    }
  }

  void end_batch() {
    if (!batch_) return;
    Annotation::of(*batch_).append_to(files_[name_]);
    batch_->payload.append_to(files_[name_]);
    end_ = batch_->end().offset;
    batch_.reset();
  }

  std::map<std::string, std::string> files_;
  std::string name_ = kManifestName;
  std::optional<Batch> batch_;
  Offset end_;
};

// The digest and the log's end, once a server has loaded the folder and closed it.
Result<std::pair<std::string, LogPosition>> start_and_stop(MemoryFileSystem& files) {
  LocalServer server(files, LocalServer::Aof::kOn);
  const LoadReport report = EBB_TRY(server.load());
  require(server.store().close().has_value(), "a log that was loaded can be closed");
  return std::pair(server.digest(), report.history.end());
}

void run_aof(std::string_view input) {
  if (asks_for_much(input)) return;
  std::map<std::string, std::string> folder = FolderMaker().make(input);
  const Result<Manifest> manifest = parse_manifest(folder[kManifestName]);
  if (!manifest) return;
  require(parse_manifest(format_manifest(*manifest)).value_or(Manifest()) == *manifest,
          "a manifest survives being written");

  MemoryFileSystem files;
  for (const auto& [name, contents] : folder) {
    if (!name.empty()) files.put("/data/appendonlydir/" + name, contents);
  }
  const StoreOptions options{.folder = "/data", .append_only = true};
  const auto is_sound = [&] {
    return check_folder(files, options).value_or(Inspection{false}).sound;
  };
  if (const auto first = start_and_stop(files)) {
    require(is_sound(), "a folder that has been loaded is sound");
    const auto second = start_and_stop(files);
    require(second && *second == *first, "a restart finds the same data, at the same position",
            second ? "" : second.error().message);
  } else if (repair_folder(files, options).value_or(Inspection{false}).sound) {
    require(is_sound(), "a folder that has been repaired is sound");
  }
}

std::vector<std::string> aof_seeds() {
  const std::string one_file = "file a seq 1 type i\n@file a\n";
  const std::string plain = encode_command("SELECT 1") + "#TS:1\r\n" + encode_command("MULTI") +
                            encode_command("SET k v EX 9") + encode_command("EXEC");
  return {
      one_file + "@batch 1\nSET k v PXAT 1800000000100\n@batch 2\nMULTI\nSADD s a\nEXEC\n",
      one_file + "@batch 1\nRPUSH l a b\n@line 1 1 7 100 5 30 0\n*2\r\n$3",
      one_file + "@batch 1\nINCR n\n@raw\n" + plain + std::string(9, '\0'),
      one_file + "@batch 1\nINCR n\n@raw\ndamage\r\n@batch 1\nINCR n\n",
      "# Redis's\nfile \"b\\x20.rdb\" seq 1 type b\nfile h seq 1 type h\nfile a seq 2 type i\n"
      "@file b .rdb\n@snapshot\n@file a\n" +
          plain,
      "file b seq 1 type b\nfile a seq 1 type i\nfile c seq 2 type i\n@file b\n@snapshot\n" +
          plain + "@file a\n@file c\n@line 1 1 7 99 1800000000000 0 0\n",
  };
}

// A log is not checked as a client's requests are, so any command may turn up in it.
void mutate_aof(std::string& input, Random& random) {
  const size_t batch = input.find("@batch", random.below(input.size() + 1));
  const size_t line_end = input.find('\n', batch);
  if (line_end != std::string::npos) input.insert(line_end + 1, make_logged_line(random) + '\n');
}

}  // namespace

Target aof_target() {
  return {"aof", run_aof, aof_seeds, mutate_aof};
}

}  // namespace ebb::fuzz
