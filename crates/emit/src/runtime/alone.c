
/* With no threads, no site ever starts a run. */
enum { FW_PARALLEL = 0 };
FW_HELPER int fw_threads(void) { return 1; }
FW_HELPER int fw_acquire(int flags, long credit) { return flags && credit && 0; }
FW_HELPER long fw_relinquish(void) { return 0; }
FW_HELPER long fw_time_waited(void) { return -1; }
FW_HELPER void fw_charge(long beats) { (void)beats; }
FW_HELPER void fw_in_team(void (*function)(void *), void *argument) { function(argument); }
FW_HELPER int fw_enter(struct fw_frame *frame, int depth) { fw_open(frame, depth); return 0; }
FW_HELPER void fw_spawn(struct fw_frame *frame, struct fw_job *job) { fw_add(frame, job); }
FW_HELPER void fw_offer(struct fw_job *job) { (void)job; }
FW_HELPER void fw_sync(struct fw_frame *frame) { fw_collect(frame); }
