/* A callee links its own local into one argument, and reaches through it from another, which is the same.
 * small:
 */
#include <stdio.h>

struct frame { long *cell; };
struct context { struct frame *top; };

static long *via(struct context *in, struct context *out, long *cell)
{
    struct frame own = { cell };
    long *found;

    in->top = &own;
    found = out->top->cell;
    in->top = 0;
    return found;
}

static void mix(long *cell, int low, int high) /* serial:  */
{
    if (high - low < 2) {
        struct context context;
        long *same = via(&context, &context, cell);
        *same = (*same * 3 + low) % 1000003;
        return;
    }
    mix(cell, low, (low + high) / 2);
    mix(cell, (low + high) / 2, high);
}

int main(void)
{
    long cell = 1;

    mix(&cell, 0, 2000);
    printf("%ld\n", cell);
}
