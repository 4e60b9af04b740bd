# Simulators with one rule broken each, in build/mutants. The tests require every one to fail.
# A mutant is one file of the core with one passage replaced, linked ahead of the real one.
add_custom_target(ebb-mutants)
function(ebb_mutant name file passage replacement)
  set(path ${PROJECT_SOURCE_DIR}/replication/core/${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  file(READ ${path} original)
  string(REPLACE "${passage}" "${replacement}" mutated "${original}")
  if(mutated STREQUAL original)
    message(WARNING "The mutant ${name} no longer applies to ${file}, so its test will fail")
  endif()
  file(GENERATE OUTPUT ${name}.cc CONTENT "${mutated}")
  add_executable(${name} ${CMAKE_CURRENT_BINARY_DIR}/${name}.cc)
  target_link_libraries(${name} PRIVATE ebb_simulation)
  target_compile_options(${name} PRIVATE -w -O1)
  set_target_properties(${name} PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/mutants EXPORT_COMPILE_COMMANDS OFF)
  add_dependencies(ebb-mutants ${name})
endfunction()

ebb_mutant(rule1-commits-without-replicas failover/term.cc
  "everywhere = std::min(everywhere, stored_by(voter.incarnation));" "")
ebb_mutant(rule1-applies-before-commit log/local_data.cc
  "limit = log_.committed();" "limit = log_.end();")
ebb_mutant(rule2-ignores-proposed-members failover/in_sync_set.cc
  "proposal_ = std::make_shared<const Record>(std::move(record));"
  "return group_.keeper.swap(std::make_shared<const Record>(std::move(record)));")
ebb_mutant(rule2-admits-a-lagging-joiner failover/in_sync_set.cc
  "feed->acknowledged().stored >= group_.log.committed()" "true")
ebb_mutant(rule2-shrinks-too-far failover/in_sync_set.cc
  "drops ? chosen.size() < group_.min_in_sync() :" "drops ? false :")
ebb_mutant(rule3-serves-without-lease failover/term.cc
  "lease_until_ = until;" "lease_until_ = SteadyTime::max();")
ebb_mutant(rule4-anyone-takes-over failover/election.cc
  "if (own.eligible) {" "if (true) {")
ebb_mutant(rule4-waits-too-briefly failover/group.cc
  "promised_at_ = context_.now();\n    pong" "promised_at_ = context_.now() - record->lease();\n    pong")
ebb_mutant(rule5-trusts-any-folder failover/record_keeper.cc
  "predecessor_unproven_ = !report.whole;" "predecessor_ = foreign_ ? 0 : noted_.incarnation;")
ebb_mutant(rule5-trusts-one-boot-alone failover/election.cc
  "|| is_vouched_for(group);" "|| true;")
ebb_mutant(rule5-takes-the-shortest-log failover/election.cc
  "merit(report) > merit(best)" "merit(report) < merit(best)")
ebb_mutant(rule6-serves-uncommitted-data failover/group.cc
  "data.applied() > parts_.log.committed()" "false")
ebb_mutant(rule6-cuts-without-reloading log/local_data.cc
  "      reload(then);" "      set_applied(log_.end());\n      then(status);")
ebb_mutant(rule7-serves-on-after-handover failover/group_requests.cc
  "  named_by_ = context_.now() + timeout();\n  step_down("
  "  swap(handover_->draft());\n  return end_handover({});\n  step_down(")
ebb_mutant(rule8-takes-any-peers-record failover/record_keeper.cc
  "if (report.sender == record_->primary &&" "if (true || report.sender == record_->primary &&")
ebb_mutant(rule9-unfit-primary-stays failover/group.cc
  "if (!handover_) resign_if_unfit();" "")
ebb_mutant(rule9-keeps-slow-members failover/in_sync_set.cc
  "slow_.is_slow(member.incarnation)" "false")

# The rules of time, as docs/expiry.md numbers them.
ebb_mutant(time2-follows-the-latest-clock time/clock_vote.cc
  "return agreeing * 2 > members_ ? std::optional(median)" "return agreeing * 2 > members_ ? std::optional(clocks_.back())")
ebb_mutant(time2-needs-no-majority time/clock_vote.cc
  "agreeing * 2 > members_" "agreeing > 0")
ebb_mutant(time3-steps-back-before-deleting time/log_clock.cc
  "leading_ && reference_ < now_" "false")
ebb_mutant(time3-successor-forgets-the-committed-time time/log_clock.cc
  "now_ = std::max<PreciseTime>(now_, committed_);" "")

# Reads that pass uncommitted writes, as docs/architecture.md describes them.
ebb_mutant(reads-pass-writes-to-their-own-key ../../server/keyspace/uncommitted_keys.cc
  "latest_change_ = pending_;" "")
ebb_mutant(reads-forget-keys-that-share-a-slot ../../server/keyspace/uncommitted_keys.cc
  "| others |" "|")
