# Mutants that bring a past bug back. Random faults may need far more seeds to find one than the
# tests run, so only a scenario has to catch these.
ebb_mutant(bug-handover-drops-the-old-primary failover/handover.cc
  "next.handed_over = has_served_;"
  "next.handed_over = has_served_; std::erase(next.in_sync, group_.context.self);")
ebb_mutant(bug-handover-leaves-writes-unanswered failover/handover.cc
  "if (drain_.done()) return true;" "return true;")
ebb_mutant(bug-handover-does-not-try-etcd failover/handover.cc
  "*trial_ = Trial::kUnderWay;" "*trial_ = Trial::kPassed; return;")
