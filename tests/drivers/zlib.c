/* Compresses standard input at every level, and fails unless it comes back. */
#include <stdio.h>
#include <string.h>

#include "zlib.h"

static Bytef text[1 << 20], packed[1 << 21], back[1 << 20];

int main(void)
{
    uLong length = fread(text, 1, sizeof text, stdin);
    for (int level = 0; level <= 9; level++) {
        uLongf size = sizeof packed, restored = sizeof back;
        if (compress2(packed, &size, text, length, level) != Z_OK || uncompress(back, &restored, packed, size) != Z_OK)
            return 1;
        if (restored != length || memcmp(text, back, length) != 0)
            return 1;
        printf("%lu %lx\n", size, crc32(0, packed, size));
    }
    return 0;
}
