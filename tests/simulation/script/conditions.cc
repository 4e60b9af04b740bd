// What a script can expect of a group.

#include <algorithm>

#include "tests/simulation/script/phrases.h"

namespace ebb::simulation {
namespace {

using Reply = Clients::Reply;

bool has_set(const replication::RecordPtr& record, const std::vector<size_t>& nodes) {
  return record && std::ranges::is_permutation(record->in_sync, nodes, {},
                                               [](const replication::Process& member) {
                                                 return machine_at(member.address);
                                               });
}

bool is_set_proposed(Stage& stage, const Blanks& blanks) {
  const EtcdModel& etcd = stage.cluster.etcd;
  return std::ranges::any_of(etcd.possible_records(), [&](const replication::RecordPtr& record) {
    return record != etcd.record() && has_set(record, blanks.nodes);
  });
}

bool is_primary(Stage& stage, const Blanks& blanks) {
  return stage.machine(blanks.node).server &&
         stage.cluster.serving_primary() == &stage.server(blanks.node);
}

bool is_named(Stage& stage, const Blanks& blanks) {
  const replication::RecordPtr& record = stage.cluster.etcd.record();
  return record && machine_at(record->primary.address) == blanks.node;
}

bool includes_write(Stage& stage, LogPosition state, const std::string& write) {
  const std::optional<LogPosition>& position = stage.clients.named(write).position;
  return position && stage.cluster.oracle.holds(state, *position);
}

bool stores(Stage& stage, size_t node, const Blanks& blanks) {
  return includes_write(stage, stage.machine(node).drive.folder.end(), blanks.write);
}

bool serves_reads(Stage& stage, size_t node, const Blanks& /*blanks*/) {
  return stage.machine(node).server && stage.server(node).serves() && stage.server(node).state();
}

bool shows(Stage& stage, size_t node, const Blanks& blanks) {
  return serves_reads(stage, node, blanks) &&
         includes_write(stage, *stage.server(node).state(), blanks.write);
}

bool is_member(Stage& stage, size_t node, const Blanks& /*blanks*/) {
  return stage.is_in_sync(node);
}

bool is_running(Stage& stage, size_t node, const Blanks& /*blanks*/) {
  return stage.machine(node).server != nullptr;
}

bool has_logged(Stage& stage, size_t node, const Blanks& blanks) {
  return stage.has_logged(node, blanks.text);
}

bool reports(Stage& stage, size_t node, const Blanks& blanks) {
  return stage.server(node).status().problem.contains(blanks.text);
}

using NodeTest = bool (*)(Stage&, size_t, const Blanks&);

template <NodeTest Test>
bool each_node(Stage& stage, const Blanks& blanks) {
  return std::ranges::all_of(blanks.nodes, [&](size_t node) { return Test(stage, node, blanks); });
}

template <NodeTest Test>
bool no_node(Stage& stage, const Blanks& blanks) {
  return std::ranges::none_of(blanks.nodes, [&](size_t node) { return Test(stage, node, blanks); });
}

template <Reply Expected>
bool gets(Stage& stage, const Blanks& blanks) {
  return stage.clients.named(blanks.write).reply == Expected;
}

}  // namespace

std::span<const Phrase<bool, Stage>> conditions() {
  using B = const Blanks&;
  static const std::vector<Phrase<bool, Stage>> kConditions = {
      // The group. A primary is a node that serves as one, whatever the record says.
      {"<node> is primary", is_primary},
      {"nobody is primary", [](Stage& s, B) { return !s.cluster.serving_primary(); }},
      {"the group is whole", [](Stage& s, B) { return s.is_whole(); }},
      {"etcd names <node>", is_named},
      {"the set is <nodes>",
       [](Stage& s, B b) { return has_set(s.cluster.etcd.record(), b.nodes); }},
      {"the set <nodes> is proposed", is_set_proposed},
      {"the last write has the right time",
       [](Stage& s, B) { return s.cluster.times.is_corrected(); }},

      // Nodes. The set lists processes, so a node that has restarted is not in sync at first.
      {"<nodes> is in sync", each_node<is_member>},
      {"<nodes> is not in sync", no_node<is_member>},
      {"<nodes> has exited", no_node<is_running>},
      {"<nodes> stores <write>", each_node<stores>},
      {"<nodes> lacks <write>", no_node<stores>},
      {"<nodes> shows <write>", each_node<shows>},
      {"<nodes> hides <write>", no_node<shows>},
      {"<nodes> serves reads", each_node<serves_reads>},
      {"<nodes> serves no reads", no_node<serves_reads>},
      {"<nodes> logs <text>", each_node<has_logged>},
      {"<nodes> does not log <text>", no_node<has_logged>},
      {"<nodes> reports <text>", each_node<reports>},

      // Clients and operators.
      {"<write> gets no reply", gets<Reply::kNone>},
      {"<write> gets OK", gets<Reply::kOk>},
      {"<write> gets MASTERDOWN", gets<Reply::kMasterDown>},
      {"<write> gets READONLY", gets<Reply::kReadOnly>},
      {"<write> gets MISCONF", gets<Reply::kMisconf>},
      {"<write> gets a closed connection", gets<Reply::kClosed>},
      {"writes flow", [](Stage& s, B) { return s.clients.writes_flow(); }},
      {"writes never paused for <time>",
       [](Stage& s, B b) { return s.clients.longest_pause() < b.time; }},
      {"the operator gets OK", [](Stage& s, B) { return s.reply && s.reply->has_value(); }},
      {"the operator gets <text>",
       [](Stage& s, B b) {
         return s.reply && !*s.reply && s.reply->error().message.contains(b.text);
       }},
  };
  return kConditions;
}

}  // namespace ebb::simulation
