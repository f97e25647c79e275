/* Runs a script that sorts, matches patterns, makes garbage and recurses, on the text of standard input. */
#include "lauxlib.h"
#include "lualib.h"

static const char script[] =
    "local words, counts = {}, {}\n"
    "for word in io.read('a'):gmatch('%a+') do\n"
    "  if not counts[word] then words[#words + 1] = word end\n"
    "  counts[word] = (counts[word] or 0) + 1\n"
    "end\n"
    "table.sort(words)\n"
    "for _, word in ipairs(words) do print(word:upper():reverse(), counts[word]) end\n"
    "local function tree(d) return d == 0 and {} or { tree(d - 1), tree(d - 1) } end\n"
    "local function size(t) return t[1] and size(t[1]) + size(t[2]) + 1 or 1 end\n"
    "print(coroutine.wrap(function() coroutine.yield(size(tree(12))) end)(), pcall(error, 'caught'))\n"
    "print(load(string.dump(function(x) return math.sqrt(x) end))(2))\n";

int main(void)
{
    lua_State *state = luaL_newstate();
    luaL_openlibs(state);
    return luaL_dostring(state, script);
}
