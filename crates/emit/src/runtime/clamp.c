
/* How many bytes of an object come before cell `index` of the array that starts `before` bytes into it. */
static __attribute__((__unused__)) __SIZE_TYPE__ fw_bytes_before(long long index, __SIZE_TYPE__ cell, __SIZE_TYPE__ before, __SIZE_TYPE__ size)
{
    long long bytes = index > (long long)size ? (long long)size : index < -(long long)size ? 0 : (long long)before + index * (long long)cell;

    return bytes < 0 ? 0 : bytes > (long long)size ? size : (__SIZE_TYPE__)bytes;
}
