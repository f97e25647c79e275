/* Makes a row reach an index, and grow by at least half. */
__attribute__((__noinline__)) FW_HELPER int fw_widen(struct fw_row *row, fw_number index, fw_number size, int keeps_old)
{
    fw_number old = row->length, first = old ? row->first : index, before = 0, length, bytes;
    union fw_block *block;
    if (index < first)
        before = fw_max(first - index, old / 2), length = old + before;
    else
        length = fw_max(index - first + 1, old + old / 2 + 4);
    bytes = fw_times(length, size);
    block = bytes < 0 ? 0 : (union fw_block *)fw_zeros(bytes + (fw_number)sizeof *block);
    if (!block)
        return 0;
    if (old) {
        __builtin_memcpy((char *)(block + 1) + before * size, row->items, old * size);
        if (keeps_old)
            block->older = (union fw_block *)(void *)row->items - 1;
        else
            __builtin_free((union fw_block *)(void *)row->items - 1);
    }
    row->first = first - before, row->length = length, row->items = (char *)(block + 1);
    return 1;
}

/* The cell of a key below a row, or null if there is no memory for it. With `keeps_old`, earlier results stay readable. */
FW_HELPER __inline__ void *fw_reach(struct fw_row *row, fw_number size, int keeps_old, int depth, const fw_number *key)
{
    for (; depth > 0; depth--, key++) {
        fw_number step = depth > 1 ? (fw_number)sizeof *row : size;
        if ((*key < row->first || *key - row->first >= row->length) && !fw_widen(row, *key, step, keeps_old && depth == 1))
            return 0;
        row = (struct fw_row *)(void *)(row->items + (*key - row->first) * step);
    }
    return row;
}

#define FW_GROWN(store, index, keeps_old, depth, ...) \
    ((__typeof__(fw_home))fw_reach((struct fw_row *)store + (index), sizeof *fw_home, keeps_old, depth, (fw_number[]){ __VA_ARGS__ }))

/* For each of the user's cells that was written: where its value is now. */
struct fw_mark { void *home, *cell; };
struct fw_marks { struct fw_row row; fw_number size; int copies_out; };

/* Forgets the marks, perhaps after putting each value back in the user's cell. */
FW_HELPER void fw_clear_marks(struct fw_marks *marks, int restores)
{
    struct fw_mark *mark = (struct fw_mark *)(void *)marks->row.items;
    fw_number left;
    for (left = restores ? marks->row.length : 0; left > 0; left--, mark++)
        if (mark->cell != mark->home)
            __builtin_memcpy(mark->home, mark->cell, marks->size);
    fw_free_rows(&marks->row, 1, 1);
    marks->row.length = 0, marks->row.items = 0;
}

FW_HELPER void fw_free_marks(struct fw_marks *marks)
{
    fw_clear_marks(marks, marks->copies_out);
}

/* Notes a write. If it has no cell, or there is no memory for the note, the expansion is undone and the result is 0. */
FW_HELPER __inline__ int fw_note_write(struct fw_marks *marks, void *home, void *cell, fw_number size)
{
    fw_number key = (fw_number)((fw_address)home / size);
    struct fw_mark *mark = cell ? (struct fw_mark *)fw_reach(&marks->row, sizeof *mark, 0, 1, &key) : 0;
    if (mark)
        mark->home = home, mark->cell = cell;
    else
        fw_clear_marks(marks, 1);
    return mark != 0;
}

FW_HELPER __inline__ void *fw_last_write(const struct fw_marks *marks, void *home, fw_number size)
{
    fw_number at = (fw_number)((fw_address)home / size) - marks->row.first;
    void *cell = at >= 0 && at < marks->row.length ? ((struct fw_mark *)(void *)marks->row.items)[at].cell : 0;
    return cell ? cell : home;
}

#define FW_MARKS(name, size, copies_out) struct fw_marks name __attribute__((__cleanup__(fw_free_marks))) = { { 0, 0, 0 }, size, copies_out }

