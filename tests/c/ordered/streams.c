/* The arguments are what to do, and how deep. */
#include <assert.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

static char mode, block[1 << 15];

static unsigned mix(unsigned x, int rounds) {
    for (int i = 0; i < rounds; i++) x = (x ^ x >> 13) * 2654435761u + 1;
    return x;
}

static void list(int depth, unsigned k) {
    if (depth > 0) {
        list(depth - 1, 2 * k);
        list(depth - 1, 2 * k + 1);
    } else if (mode == 'f') {
        fwrite(block, 1, sizeof block, stdout);
    } else {
        printf("leaf %u has %u\n", k, mix(k, 500));
        if (k % 100 == 99) fprintf(stderr, "after %u\n", k);
        if (k % 700 == 699) fflush(stdout);
        assert(mode != 'a' || k < 1300);
        if (mode == 'e' && k >= 1300) perror("too far"), exit(3 + k % 100);
    }
}

/* The right subtree is a cycle, which the original never comes to. */
static struct node { struct node *left, *right; int is_goal; } nodes[3];

static unsigned seek(const struct node *t) {
    if (!t) return 0;
    if (t->is_goal) printf("%u\n", mix(1, 50000000)), exit(0);
    unsigned left = seek(t->left), right = seek(t->right);
    return left * left + right * right + 1;
}

static void farewell(void) { puts("goodbye"); }

int main(int argc, char **argv) {
    struct rusage usage;

    if (argc != 3) return 2;
    mode = argv[1][0];
    atexit(farewell);
    nodes[0].left = nodes + 1, nodes[0].right = nodes[2].left = nodes + 2, nodes[1].is_goal = 1;
    if (mode == 'o') return seek(nodes);
    errno = EDOM;
    list(atoi(argv[2]), 0);
    if (ferror(stderr)) puts(strerror(errno));
    if (mode == 'f' && getrusage(RUSAGE_SELF, &usage) == 0) fprintf(stderr, "%ld\n", usage.ru_maxrss);
    return 0;
}
