
/* The nodes of a loop along a chain of pointers, which are listed before it starts. */
struct fw_chain { void **fw_nodes; long fw_length; };

static void fw_chain_free(struct fw_chain *chain)
{
    int last_errno = *fw_errno();

    __builtin_free(chain->fw_nodes);
    *fw_errno() = last_errno;
}

/* Follows the pointer that lies so far into each node. Fails on a cycle, on a null that is not the end, and for lack of memory. */
FW_APART int fw_chain_follow(struct fw_chain *chain, fw_wide first, fw_wide end, long link)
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
            /* The block must be found there after a fault. */
            chain->fw_nodes = grown;
            __asm__ __volatile__("" : : : "memory");
        }
        milestone = chain->fw_length & (chain->fw_length - 1) ? milestone : chain->fw_length;
        chain->fw_nodes[chain->fw_length++] = node;
    }
    return 1;
}

//if faults
#ifdef FW_THREADED
static __thread long *volatile fw_chain_escape;
static void fw_chain_give_up(void) { fw_escape(fw_chain_escape, 1); }

/* An iteration may end the program before the original comes to a bad link. So the walk fails on a fault too. */
static int fw_chain_walk(struct fw_chain *chain, fw_wide first, fw_wide end, long link)
{
    long escape[64];
    int is_whole;

    fw_chain_escape = escape;
    if (fw_set_escape(escape))
        return fw_chain_escape = 0, 0;
    fw_way_out = fw_chain_give_up;
    is_whole = fw_chain_follow(chain, first, end, link);
    fw_way_out = 0, fw_chain_escape = 0;
    return is_whole;
}
#else
#define fw_chain_walk(chain, first, end, link) (0 && fw_chain_follow(chain, first, end, link))
#endif
//else
#define fw_chain_walk fw_chain_follow
//end
