#pragma once

namespace ebb {

// The allocator holds on to a freed page for a second, in case it is wanted again, and gives it
// back only if it is still busy nearby by then. After a mass deletion it is not. So while the data
// is shrinking, this has each page go back to the system as it is freed.
void set_prompt_memory_return(bool prompt);

}  // namespace ebb
