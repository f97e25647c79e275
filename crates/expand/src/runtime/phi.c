
/* Where the last write to one of the user's cells went. With no store, the value is in that cell itself. */
struct fw_mark {
    struct fw_store *store;
    long key[8];
};

__attribute__((unused)) static __inline__ void *fw_marked(struct fw_mark *mark, struct fw_store *store, __SIZE_TYPE__ size, int rank, const long *key)
{
    mark->store = store;
    __builtin_memcpy(mark->key, key, rank * sizeof *key);
    return fw_cell(store, size, rank, key);
}

static __inline__ void *fw_phi(const struct fw_mark *mark, void *home, __SIZE_TYPE__ size)
{
    return mark->store ? fw_cell(mark->store, size, mark->store->rank, mark->key) : home;
}

#define FW_MARK(marks, home) ((struct fw_mark *)fw_cell(&marks, sizeof(struct fw_mark), FW_KEY(FW_PLACE(home))))
#define FW_MARKED(marks, store, home, ...) ((__typeof__(home))fw_marked(FW_MARK(marks, home), &store, sizeof *(home), FW_KEY(__VA_ARGS__)))
#define FW_PHI(marks, home) ((__typeof__(home))fw_phi(FW_MARK(marks, home), home, sizeof *(home)))
