
/* The nodes of a loop along a chain of pointers, which are listed before it starts. */
struct fw_chain { void **nodes; long count; };

static void fw_chain_free(struct fw_chain *chain)
{
    int last_errno = *fw_errno();

    __builtin_free(chain->nodes);
    *fw_errno() = last_errno;
}

/* Follows the pointer that lies so far into each node. Fails on a cycle, on a null that is not the end, and for lack of memory. */
static int fw_chain_walk(struct fw_chain *chain, fw_wide first, fw_wide end, long link)
{
    void *node = (void *)(__UINTPTR_TYPE__)first, **grown;
    long room = 0, milestone = 0;
    int last_errno = *fw_errno();

    for (; node != (void *)(__UINTPTR_TYPE__)end; __builtin_memcpy(&node, (char *)node + link, sizeof node)) {
        /* A cycle comes back to the node that was the latest when the count was a power of two. */
        if (!node || (chain->count && node == chain->nodes[milestone]))
            return 0;
        if (chain->count == room) {
            room = room ? 2 * room : 256;
            grown = (double)room * sizeof node > FW_MOST_MEMORY ? 0 : (void **)__builtin_realloc(chain->nodes, (__SIZE_TYPE__)room * sizeof node);
            *fw_errno() = last_errno;
            if (!grown)
                return 0;
            chain->nodes = grown;
        }
        milestone = chain->count & (chain->count - 1) ? milestone : chain->count;
        chain->nodes[chain->count++] = node;
    }
    return 1;
}
