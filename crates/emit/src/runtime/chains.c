
/* The nodes of a loop along a chain of pointers, which are listed before it starts. */
struct fw_chain { void **fw_nodes; long fw_length; };

static void fw_chain_free(struct fw_chain *chain)
{
    int last_errno = *fw_errno();

    __builtin_free(chain->fw_nodes);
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
        if (!node || (chain->fw_length && node == chain->fw_nodes[milestone]))
            return 0;
        if (chain->fw_length == room) {
            room = room ? 2 * room : 256;
            grown = (double)room * sizeof node > FW_MOST_MEMORY ? 0 : (void **)__builtin_realloc(chain->fw_nodes, (__SIZE_TYPE__)room * sizeof node);
            *fw_errno() = last_errno;
            if (!grown)
                return 0;
            chain->fw_nodes = grown;
        }
        milestone = chain->fw_length & (chain->fw_length - 1) ? milestone : chain->fw_length;
        chain->fw_nodes[chain->fw_length++] = node;
    }
    return 1;
}
