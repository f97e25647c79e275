
/* A search that may not start in parallel counts as a short call, so that its tests are soon skipped too. */
static __inline__ __attribute__((__unused__)) int fw_declines(struct fw_site *site, int may_start)
{
    if (!may_start)
        fw_learn(site, 0);
    return !may_start;
}
