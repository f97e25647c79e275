
/* A node of the tree is an invocation, whose children are its writes and its calls in order, or else one write. */
struct fw_node {
    struct fw_node *parent, *first, *next;
    struct fw_node *earlier; /* the write before this one, in its own invocation or in an ancestor */
    struct fw_node *chain;   /* the next in its bucket of the table */
    void *address;
    __SIZE_TYPE__ size;
    char value[16] __attribute__((__aligned__));
};

/* An invocation that is under way. A slot holds the cell that one read is to see. */
struct fw_frame {
    struct fw_tree *tree;
    struct fw_frame *caller;
    struct fw_node *node, **end, *last_write, *slots[FW_SLOTS];
};

/* The table gives the last write to each address, for the reads that need a phi function. */
struct fw_tree {
    struct fw_frame *here;
    struct fw_node *root, **table;
    __SIZE_TYPE__ buckets, entries;
    int has_table, is_given_up;
};

static __thread struct fw_tree fw_trees[FW_TREES];

static int fw_is_active(const struct fw_tree *tree)
{
    return tree->here && !tree->is_given_up;
}

/* Goes through the tree in the order of execution, to write each cell back or to free each node. */
static void fw_traverse(struct fw_node *node, int frees)
{
    while (node) {
        if (node->address && !frees)
            __builtin_memcpy(node->address, node->value, node->size);
        if (node->first) {
            node = node->first;
            continue;
        }
        for (;;) {
            struct fw_node *done = node;
            int has_next = done->next != 0;

            node = has_next ? done->next : done->parent;
            if (frees)
                __builtin_free(done);
            if (has_next || !node)
                break;
        }
    }
}

/* With no memory left, the values go back to the program's own storage and the search goes on there. */
static void fw_give_up(struct fw_tree *tree)
{
    fw_traverse(tree->root, 0);
    tree->is_given_up = 1;
}

static struct fw_node *fw_grow(struct fw_tree *tree, struct fw_frame *frame)
{
    struct fw_node *node = (struct fw_node *)__builtin_calloc(1, sizeof *node);

    if (!node) {
        fw_give_up(tree);
    } else if (frame) {
        node->parent = frame->node;
        *frame->end = node;
        frame->end = &node->next;
    } else {
        tree->root = node;
    }
    return node;
}

static __attribute__((__noinline__)) struct fw_frame *fw_enter(struct fw_tree *tree, struct fw_frame *frame, int opens, int has_table)
{
    struct fw_frame *caller = tree->here;

    if (!caller && !opens)
        return 0;
    if (caller)
        *frame = *caller;
    else
        __builtin_memset(frame, 0, sizeof *frame);
    frame->tree = tree;
    frame->caller = caller;
    frame->node = tree->is_given_up ? 0 : fw_grow(tree, caller);
    frame->end = frame->node ? &frame->node->first : 0;
    tree->has_table = has_table;
    return tree->here = frame;
}

static void fw_leave(struct fw_frame **here)
{
    struct fw_tree *tree = *here ? (*here)->tree : 0;

    if (!tree || (tree->here = (*here)->caller) != 0)
        return;
    if (!tree->is_given_up)
        fw_traverse(tree->root, 0);
    fw_traverse(tree->root, 1);
    __builtin_free(tree->table);
    __builtin_memset(tree, 0, sizeof *tree);
}

static struct fw_node **fw_entry(struct fw_node **table, __SIZE_TYPE__ buckets, const void *address)
{
    struct fw_node **link = &table[((unsigned long long)(__SIZE_TYPE__)address * 0x9e3779b97f4a7c15ull >> 32) % buckets];

    while (*link && (*link)->address != address)
        link = &(*link)->chain;
    return link;
}

/* Makes sure that the table has room for one more address. */
static int fw_reserve(struct fw_tree *tree)
{
    __SIZE_TYPE__ each, buckets = 2 * tree->buckets + 63;
    struct fw_node **table, *cell;

    if (!tree->has_table || tree->entries < tree->buckets)
        return 1;
    if (!(table = (struct fw_node **)__builtin_calloc(buckets, sizeof *table))) {
        fw_give_up(tree);
        return 0;
    }
    for (each = 0; each < tree->buckets; each++)
        while ((cell = tree->table[each]) != 0) {
            tree->table[each] = cell->chain;
            cell->chain = 0;
            *fw_entry(table, buckets, cell->address) = cell;
        }
    __builtin_free(tree->table);
    tree->table = table;
    tree->buckets = buckets;
    return 1;
}

/* One instance of a write. */
static __attribute__((__noinline__)) void *fw_define(struct fw_tree *tree, unsigned long slots, __SIZE_TYPE__ size, void *address, const void *value)
{
    struct fw_frame *here = tree->here;
    struct fw_node *cell = fw_is_active(tree) && fw_reserve(tree) ? fw_grow(tree, here) : 0;
    int slot;

    if (!cell)
        return __builtin_memcpy(address, value, size);
    cell->address = address;
    cell->size = size;
    cell->earlier = here->last_write;
    here->last_write = cell;
    for (slot = 0; slots; slot++, slots >>= 1)
        if (slots & 1)
            here->slots[slot] = cell;
    if (tree->has_table) {
        struct fw_node **link = fw_entry(tree->table, tree->buckets, address);

        cell->chain = *link ? (*link)->chain : 0;
        tree->entries += !*link;
        *link = cell;
    }
    return __builtin_memcpy(cell->value, value, size);
}

/* The ways for a read to find its value. With no cell, it is still in the program's own storage. */
static void *fw_value(struct fw_node *cell, const void *address)
{
    return cell ? (void *)cell->value : (void *)(__SIZE_TYPE__)address;
}

static __attribute__((__unused__)) void *fw_original(struct fw_tree *tree, const void *address)
{
    (void)tree;
    return fw_value(0, address);
}

static __attribute__((__unused__)) void *fw_latest(struct fw_tree *tree, int slot, const void *address)
{
    return fw_value(fw_is_active(tree) ? tree->here->slots[slot] : 0, address);
}

static __attribute__((__unused__)) void *fw_from_parent(struct fw_tree *tree, int slot, const void *address)
{
    return fw_value(fw_is_active(tree) && tree->here->caller ? tree->here->caller->slots[slot] : 0, address);
}

static __attribute__((__unused__)) void *fw_from_ancestors(struct fw_tree *tree, const void *address)
{
    struct fw_node *cell = fw_is_active(tree) ? tree->here->last_write : 0;

    while (cell && cell->address != address)
        cell = cell->earlier;
    return fw_value(cell, address);
}

static __attribute__((__unused__)) void *fw_phi(struct fw_tree *tree, const void *address)
{
    return fw_value(fw_is_active(tree) && tree->table ? *fw_entry(tree->table, tree->buckets, address) : 0, address);
}
