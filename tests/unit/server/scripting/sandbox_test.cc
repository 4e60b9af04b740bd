#include "tests/unit/server/scripting/script_test.h"

namespace ebb {
namespace {

using testing::HasSubstr;

using Sandbox = ScriptTest;

TEST_F(Sandbox, HoldsExactlyTheseGlobals) {
  EXPECT_EQ(eval("local names = {} for name in pairs(_G) do names[#names + 1] = name end "
                 "table.sort(names) return table.concat(names, ' ')"),
            "\"ARGV KEYS _G _VERSION assert bit cjson cmsgpack collectgarbage coroutine error "
            "gcinfo getmetatable ipairs load loadstring math next pairs pcall rawequal rawget "
            "rawset redis select server setmetatable string struct table tonumber tostring type "
            "unpack xpcall\"");
}

TEST_F(Sandbox, NoTableThatScriptsShareCanBeChanged) {
  // Walks all that can be reached from the globals and from a string.
  const std::string script = R"lua(
    local seen, count = {}, 0
    if ARGV then seen[KEYS], seen[ARGV] = true, true end
    local function visit(t)
      if type(t) ~= 'table' or seen[t] then return end
      seen[t], count = true, count + 1
      for _, change in ipairs{function() t.x = 1 end, function() rawset(t, 'x', 1) end,
                              function() table.insert(t, 1) end,
                              function() setmetatable(t, {}) end} do
        local ok, why = pcall(change)
        assert(not ok and why:find('Attempt to modify a readonly table'))
      end
      visit(getmetatable(t))
      visit(select(2, pairs(t)))
      for key, value in next, t do visit(value) visit(rawget(t, key)) end
    end
    visit(_G) visit(getmetatable(''))
    return count)lua";
  EXPECT_EQ(eval(script), "12");
  define("f", "local ARGV = false " + script);
  EXPECT_EQ(run("FCALL f 0"), "12");
}

TEST_F(Sandbox, RaisingASharedTableLeavesNoMarkOnIt) {
  EXPECT_THAT(eval("error(string)"), testing::StartsWith("-ERR unknown error"));
  EXPECT_EQ(eval("return string.source or string.line or 0"), "0");
}

TEST_F(Sandbox, SettingsLastForOneScript) {
  EXPECT_EQ(eval("cjson.encode_number_precision(2) return cjson.encode(1.234)"), R"("1.2")");
  EXPECT_EQ(eval("return cjson.encode(1.234)"), R"("1.234")");
  eval("collectgarbage('setpause', 9999)");
  EXPECT_EQ(eval("return collectgarbage('setpause', 200)"), "200");
  const auto random_after_seed = [this] {
    eval("math.randomseed(1)");
    return eval("return math.random(1e9)");
  };
  EXPECT_NE(random_after_seed(), random_after_seed());
}

TEST_F(Sandbox, BytecodeIsRefusedOnEveryPath) {
  const std::string dump = "local code = string.dump(function() return 1 end) ";
  EXPECT_EQ(eval(dump + "return select(2, loadstring(code))"), R"("bytecode cannot be loaded")");
  EXPECT_EQ(
      eval(dump + "return select(2, load(function() local c = code code = nil return c end))"),
      R"("bytecode cannot be loaded")");
  EXPECT_THAT(eval("\x1bLua"), HasSubstr("bytecode cannot be loaded"));
}

TEST_F(Sandbox, LoadedCodeIsInTheSandboxToo) {
  EXPECT_THAT(eval("return loadstring('return dofile')()"), HasSubstr("nonexistent global"));
  EXPECT_EQ(eval("local parts = {'return ', 1, '+2'} "
                 "return load(function() collectgarbage() return table.remove(parts, 1) end)()"),
            "3");
}

TEST_F(Sandbox, KnownCrashesOfTheLibrariesAreErrorsOrResults) {
  EXPECT_THAT(eval("return {unpack({1}, -2^31, 2^31 - 1)}"), HasSubstr("too many results"));
  EXPECT_THAT(eval("return {unpack({1}, 0, 2^31 - 1)}"), HasSubstr("too many results"));
  EXPECT_EQ(eval("return bit.tohex(65535, -2^31)"), R"("0000FFFF")");
  for (const char* function : {"find", "match", "gmatch", "gfind", "gsub"}) {
    EXPECT_THAT(eval("return string[ARGV[1]](('a'):rep(3e5), ('a?'):rep(3e5), '')", {function}),
                HasSubstr("pattern too complex"));
  }
  EXPECT_THAT(eval("local function f() return 1 + f() end return f()"), HasSubstr("overflow"));
  EXPECT_THAT(eval("local function f() string.gsub('a', 'a', f) end f()"), HasSubstr("overflow"));
  EXPECT_THAT(eval("return " + std::string(100'000, '(')), HasSubstr("too many syntax levels"));
  EXPECT_THAT(eval("return cmsgpack.unpack(('\\145'):rep(1e6))"), HasSubstr("stack overflow"));
  EXPECT_THAT(eval("return cmsgpack.unpack('\\221\\255\\255\\255\\255')"), HasSubstr("Missing"));
  EXPECT_THAT(eval("cjson.decode_max_depth(1e9) return cjson.decode(('['):rep(1e6))"),
              HasSubstr("too many nested"));
  EXPECT_THAT(eval("cjson.encode_max_depth(1e9) local t = {} t[1] = t return cjson.encode(t)"),
              HasSubstr("excessive nesting"));
  EXPECT_THAT(eval("return struct.unpack('bc0', '\\255')"), HasSubstr("data string too short"));
}

TEST_F(Sandbox, EveryWayToFillMemoryEndsAtTheLimit) {
  run("CONFIG SET lua-memory-limit 2mb");
  const std::string vast = "local t = {('x'):rep(1000)} for i = 1, 15 do t = {t, t, t, t} end ";
  const std::string big = "local s = ('x'):rep(3e5) ";
  for (const std::string& script : std::vector<std::string>{
           "return ('x'):rep(1e9)", "local t = {} for i = 1, 1e9 do t[i] = {} end",
           "for i = 1, 1e9 do ARGV[i] = {} end", vast + "return t", vast + "cjson.encode(t)",
           vast + "cmsgpack.pack(t)", "cjson.encode_sparse_array(false, 0) cjson.encode{[2e9] = 1}",
           "cjson.new().decode('[' .. ('[],'):rep(1e5) .. '1]')",
           big + "struct.pack('b!1073741824' .. ('c0'):rep(9), 1, s, s, s, s, s, s, s, s, s)",
           "local v = ('x'):rep(1e5) while true do redis.call('set', 'k', v) end"}) {
    EXPECT_THAT(eval(script), HasSubstr("than lua-memory-limit allows")) << script;
    EXPECT_EQ(eval("return #('x'):rep(2e5)"), "200000") << script;
  }
}

TEST_F(Sandbox, TheReplyToACommandIsBoundedWhileItIsWritten) {
  run("CONFIG SET lua-memory-limit 2mb");
  const std::string many =
      "redis.call('set', 'k', ('x'):rep(1e5)) local t = {} for i = 1, 1000 do t[i] = 'k' end ";
  EXPECT_THAT(eval(many + "return #redis.call('mget', unpack(t))"),
              HasSubstr("The command's reply needs more memory than lua-memory-limit allows"));
  EXPECT_EQ(eval(many + "redis.pcall('mget', unpack(t)) return #redis.call('get', 'k')"), "100000");
}

TEST_F(Sandbox, CjsonKeepsNoBuffer) {
  EXPECT_EQ(eval("local json = cjson.new() json.encode_keep_buffer(true) "
                 "return json.encode_keep_buffer() and 1 or 0"),
            "0");
}

TEST_F(Sandbox, CjsonIsNotLetOffByWhatItsKeysAre) {
  run("CONFIG SET lua-memory-limit 2mb");
  // cjson overlooks a key beyond an `int`, and would write ten million nulls.
  EXPECT_THAT(eval("cjson.encode_sparse_array(false, 2, 2e9) cjson.encode{[2^31] = 1, [1e7] = 1}"),
              HasSubstr("than lua-memory-limit allows"));
  // Each of these 50,000 pairs is 46 bytes of text, more than half of it the key.
  EXPECT_THAT(eval("local t, all = {}, {} "
                   "for i = 1, 500 do t[-i * math.pi * 1e-200] = -math.pi * 1e-200 end "
                   "for i = 1, 100 do all[i] = t end return #cjson.encode(all)"),
              HasSubstr("than lua-memory-limit allows"));
}

// Stock Lua exits when it cannot grow the stack of a coroutine that it is about to resume.
TEST_F(Sandbox, ResumingACoroutineAtTheLimitIsAnError) {
  run("CONFIG SET lua-memory-limit 2mb");
  for (const char* resume : {"coroutine.resume(created, unpack(many))", "wrapped(unpack(many))"}) {
    EXPECT_THAT(eval(fmt::format(R"lua(
      local many = {{}} for i = 1, 7000 do many[i] = i end
      local function f() error('resumed') end
      local created, wrapped = coroutine.create(f), coroutine.wrap(f)
      collectgarbage('stop')
      select('#', unpack(many))
      local held
      pcall(function() while true do held = {{held}} end end)
      for i = 1, 50 do held = held[1] end
      {}
      return ('x'):rep(1e6))lua",
                                 resume)),
                testing::StartsWith("-ERR"));
  }
}

TEST_F(Sandbox, AnArgumentThatNoReplicaWouldParseIsRefused) {
  run("CONFIG SET proto-max-bulk-len 1mb");
  EXPECT_THAT(eval("redis.call('lpush', 'l', ('x'):rep(2^20 + 1))"),
              HasSubstr("proto-max-bulk-len"));
}

TEST_F(Sandbox, AReplyThatHoldsItselfEnds) {
  EXPECT_THAT(eval("local t = {} t[1] = t return t"), HasSubstr("reached lua stack limit"));
}

}  // namespace
}  // namespace ebb
