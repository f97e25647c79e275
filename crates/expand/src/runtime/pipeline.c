/* The rows of a pipeline run side by side, each more than a block behind the one before it. */
enum { FW_LANES = 64, FW_BLOCK = 4096 };
struct fw_lane { fw_number row, blocks; } __attribute__((__aligned__(128)));
struct fw_pace { struct fw_lane *lanes; fw_number row; };
extern int fw_yield(void) __asm__("sched_yield");

/* Waits until a row has ended, or has finished so many blocks. A lane names the row after its latest that has ended. */
FW_HELPER void fw_await(struct fw_lane *lanes, fw_number row, fw_number blocks)
{
    struct fw_lane *lane = lanes + (row < 0 ? 0 : row % FW_LANES);
    int spins = 0;
    while (row >= 0) {
        fw_number next = __atomic_load_n(&lane->row, __ATOMIC_ACQUIRE);
        if (next > row || (next > row - FW_LANES && __atomic_load_n(&lane->blocks, __ATOMIC_ACQUIRE) >= blocks))
            return;
        if (spins < 1000)
            spins++;
        else
            fw_yield();
    }
}

__attribute__((__noinline__)) FW_HELPER void fw_start_block(struct fw_lane *lanes, fw_number row, fw_number block)
{
    if (block == 0)
        fw_await(lanes, row - FW_LANES, FW_HUGE);
    __atomic_store_n(&lanes[row % FW_LANES].blocks, block, __ATOMIC_RELEASE);
    fw_await(lanes, row - 1, block + 2);
}

FW_HELPER void fw_end_row(struct fw_pace *pace)
{
    struct fw_lane *lane = pace->lanes + pace->row % FW_LANES;
    fw_await(pace->lanes, pace->row - 1, FW_HUGE);
    __atomic_store_n(&lane->blocks, 0, __ATOMIC_RELEASE);
    __atomic_store_n(&lane->row, pace->row + 1, __ATOMIC_RELEASE);
}

#define FW_ROW(lanes, row) struct fw_pace fw_pace __attribute__((__cleanup__(fw_end_row))) = { lanes, row }
#define FW_PACE(lanes, row, at) (__builtin_expect(at % FW_BLOCK, 1) ? (void)0 : fw_start_block(lanes, row, at / FW_BLOCK))

