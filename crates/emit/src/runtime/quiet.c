/* These functions are copies, so the compiler has already said what it thinks of their text. */
#define FW_PRAGMA(fw_text) _Pragma(#fw_text)
#define FW_QUIET(fw_warning) FW_PRAGMA(GCC diagnostic ignored fw_warning)
#pragma GCC diagnostic push
#ifdef __clang__
FW_QUIET("-Weverything")
#else
FW_QUIET("-Wpragmas") FW_QUIET("-Waddress") FW_QUIET("-Warray-bounds") FW_QUIET("-Wbool-compare")
FW_QUIET("-Waggressive-loop-optimizations") FW_QUIET("-Wstringop-overflow") FW_QUIET("-Wstringop-overread")
FW_QUIET("-Wcast-function-type") FW_QUIET("-Wchar-subscripts") FW_QUIET("-Wcomment")
FW_QUIET("-Wdeprecated-declarations") FW_QUIET("-Wdiscarded-qualifiers") FW_QUIET("-Wempty-body")
FW_QUIET("-Wformat") FW_QUIET("-Wfree-nonheap-object") FW_QUIET("-Wimplicit-fallthrough") FW_QUIET("-Wincompatible-pointer-types")
FW_QUIET("-Wint-in-bool-context") FW_QUIET("-Wmaybe-uninitialized") FW_QUIET("-Wmisleading-indentation")
FW_QUIET("-Wmissing-braces") FW_QUIET("-Wmissing-field-initializers") FW_QUIET("-Wparentheses")
FW_QUIET("-Wpointer-sign") FW_QUIET("-Wreturn-type") FW_QUIET("-Wsequence-point") FW_QUIET("-Wsign-compare")
FW_QUIET("-Wshadow") FW_QUIET("-Wswitch") FW_QUIET("-Wtype-limits") FW_QUIET("-Wunknown-pragmas") FW_QUIET("-Wunused-but-set-parameter")
FW_QUIET("-Wunused-but-set-variable") FW_QUIET("-Wunused-parameter") FW_QUIET("-Wunused-value")
FW_QUIET("-Wunused-label") FW_QUIET("-Wunused-local-typedefs") FW_QUIET("-Wunused-variable") FW_QUIET("-Wvla-parameter")
#endif
