
/* Output in serial order. Nothing uses what these return. */
#ifdef FW_THREADED
#define FW_IN_ORDER(name) fw_##name
extern void *fw_stdout __asm__("stdout");
extern int fw_stream_print(void *, const char *, __builtin_va_list) __asm__("vfprintf");
extern int fw_stream_flush(void *) __asm__("fflush");
//if unshared
extern __SIZE_TYPE__ fw_stream_write(const void *, __SIZE_TYPE__, __SIZE_TYPE__, void *) __asm__("fwrite_unlocked");
extern int fw_stream_put(int, void *) __asm__("fputc_unlocked");
//else
extern __SIZE_TYPE__ fw_stream_write(const void *, __SIZE_TYPE__, __SIZE_TYPE__, void *) __asm__("fwrite");
extern int fw_stream_put(int, void *) __asm__("fputc");
//end

/* The compiler does not know that the program's own `stdout` is this variable. */
FW_HELPER void *fw_standard_output(void)
{
    __asm__ __volatile__("" : : : "memory");
    return fw_stdout;
}

static void fw_replay_text(struct fw_record *record) { fw_stream_write(fw_contents(record), 1, (__SIZE_TYPE__)record->size, record->stream); }
static void fw_replay_flush(struct fw_record *record) { fw_stream_flush(record->stream); }

FW_APART int fw_fflush(void *stream)
{
    return fw_record(fw_replay_flush, stream, "", 0) ? 0 : fw_stream_flush(stream);
}

FW_APART int fw_fwrite(const void *bytes, __SIZE_TYPE__ size, __SIZE_TYPE__ count, void *stream)
{
    if (size && count && (fw_has_turn(fw_here) || !fw_record(fw_replay_text, stream, bytes, (long)(size * count))))
        fw_stream_write(bytes, size, count, stream);
    return 0;
}

FW_APART int fw_record_character(int character, void *stream)
{
    char byte = (char)character;

    return fw_fwrite(&byte, 1, 1, stream);
}

FW_WITH_THREAD int fw_fputc(int character, void *stream)
{
    return fw_has_turn(fw_here) ? fw_stream_put(character, stream) : fw_record_character(character, stream);
}

FW_HELPER int fw_fputs(const char *text, void *stream) { return fw_fwrite(text, 1, __builtin_strlen(text), stream); }
FW_HELPER int fw_putchar(int character) { return fw_fputc(character, fw_standard_output()); }
FW_HELPER int fw_puts(const char *text) { return fw_fputs(text, fw_standard_output()), fw_putchar('\n'); }
#define fw_putc fw_fputc

/* A compiler would have made a simpler call of a format with no conversion, or with only `%c` or `%s`. */
static __attribute__((__format__(__printf__, 2, 0))) void fw_format(void *stream, const char *format, __builtin_va_list list)
{
    char line[1024], *text = line;
    const char *rest = format;
    __builtin_va_list again;
    int size = -1, last_errno = *fw_errno();

    while (*rest && *rest != '%')
        rest++;
    if (!*rest) {
        rest == format + 1 ? fw_fputc(*format, stream) : fw_fwrite(format, 1, (__SIZE_TYPE__)(rest - format), stream);
        return;
    }
    if (rest == format && format[1] == 'c' && !format[2]) {
        fw_fputc(__builtin_va_arg(list, int), stream);
        return;
    }
    if (rest == format && format[1] == 's' && (!format[2] || (format[2] == '\n' && !format[3]))) {
        rest = __builtin_va_arg(list, const char *);
        fw_fputs(rest ? rest : "(null)", stream);
        if (format[2])
            fw_fputc('\n', stream);
        return;
    }
    if (!fw_has_turn(fw_here)) {
        __builtin_va_copy(again, list);
        size = __builtin_vsnprintf(line, sizeof line, format, again);
        __builtin_va_end(again);
        if (size >= (int)sizeof line && (text = size < 1 << 20 ? (char *)__builtin_malloc((__SIZE_TYPE__)size + 1) : 0)) {
            __builtin_va_copy(again, list);
            __builtin_vsnprintf(text, (__SIZE_TYPE__)size + 1, format, again);
            __builtin_va_end(again);
        }
        *fw_errno() = last_errno;
        if (size < 0 || !text)
            fw_take_turn();
    }
    if (size < 0 || !text)
        fw_stream_print(stream, format, list);
    else
        fw_fwrite(text, 1, (__SIZE_TYPE__)size, stream);
    if (text != line)
        __builtin_free(text);
}

FW_APART __attribute__((__format__(__printf__, 2, 3))) int fw_fprintf(void *stream, const char *format, ...)
{
    __builtin_va_list list;

    __builtin_va_start(list, format);
    fw_format(stream, format, list);
    __builtin_va_end(list);
    return 0;
}

FW_APART __attribute__((__format__(__printf__, 1, 2))) int fw_printf(const char *format, ...)
{
    __builtin_va_list list;

    __builtin_va_start(list, format);
    fw_format(fw_standard_output(), format, list);
    __builtin_va_end(list);
    return 0;
}
#else
#define FW_IN_ORDER(name) name
#endif
