# READY, BUSY, NOT_READY, FAULT or ABSENT. Empty while the service cannot be reached.
string mode

# What a run would be refused with now, as in JobResult, and the same for people.
string refusal
string reason

bool held
bool released

# The run under way, if any.
string run_name
