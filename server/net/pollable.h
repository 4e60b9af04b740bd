#pragma once

#include <boost/intrusive/list.hpp>

namespace ebb {

// Something that a loop serves when it has input or room. It is in at most one queue, and leaves
// that queue when it is destroyed.
class Pollable : public boost::intrusive::list_base_hook<
                     boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
 public:
  virtual ~Pollable() = default;
  // EventLoop::poll may call this again from within itself.
  virtual void serve() = 0;
};

using PollableQueue = boost::intrusive::list<Pollable, boost::intrusive::constant_time_size<false>>;

}  // namespace ebb
