-- Drives `spelguard lsp` with Neovim's own client: nvim --clean -l editors/neovim/test.lua
-- The set-up is the manual's, so `spelguard` must be on the PATH.

local manual = table.concat(vim.fn.readfile("docs/editors.md"), "\n")
local root = vim.fn.tempname() .. "/my project é"
vim.fn.mkdir(root .. "/src", "p")
vim.cmd.filetype("on")
assert(loadstring(manual:match("```lua\n(.-)```")))()

local function write(name, lines)
  vim.fn.writefile(lines, root .. "/" .. name)
end

local function same(actual, expected)
  assert(vim.deep_equal(actual, expected), vim.inspect(actual) .. " is not " .. vim.inspect(expected))
end

local function wait(what, condition)
  assert(vim.wait(30000, condition, 20), "timed out: " .. what .. vim.inspect(vim.diagnostic.get(0)))
end

local function client()
  return vim.lsp.get_clients({ bufnr = 0, name = "spelguard" })[1]
end

local function open(name)
  vim.cmd.edit({ root .. "/" .. name, magic = { file = false }, bang = true })
  wait("attaching", function() return client() and client().initialized end)
end

-- Asks with the cursor right after these words.
local function ask(method, words, more)
  vim.o.virtualedit = "onemore"
  for row, line in ipairs(vim.api.nvim_buf_get_lines(0, 0, -1, true)) do
    local _, column = line:find(words, 1, true)
    if column then
      vim.api.nvim_win_set_cursor(0, { row, column })
      break
    end
  end
  local params = vim.tbl_extend("force", vim.lsp.util.make_position_params(0, "utf-16"), more or {})
  local response = assert(client():request_sync("textDocument/" .. method, params, 30000, 0))
  return response.result, response.err
end

local function marked()
  return vim.tbl_map(function(it)
    return vim.api.nvim_buf_get_text(0, it.lnum, it.col, it.end_lnum, it.end_col, {})[1]
  end, vim.diagnostic.get(0))
end

local function wait_for_marks(expected)
  wait(vim.inspect(expected), function() return vim.deep_equal(marked(), expected) end)
end

local function labels(items)
  return vim.tbl_map(function(it) return it.label end, items)
end

write("Cargo.toml", { "[package]" })
write("schema.toml", { 'roles = ["ADMIN"]', "[objects.Doc]", 'owner = "text"' })
write("policy.toml", {
  "[definitions]\r",
  "boss = \"hasRole('ADMIN')\"\r",
  "[[url]]\r",
  'pattern = "/**"\r',
  "access = \"authentication.name==\\\"😀\\\" and boss or hasRole('STAF')\"\r",
})
write("src/rules.rs", { "spelguard::rules! { pub App { isMe(name) = \"#name == authentication.name\"; } }" })
write("src/docs.rs", { '/* 😀 */ #[pre_authorize(r#"isMe(#doc.ownr)"#, uses = crate::App)]', "fn read(doc: &Doc) {}" })
write("urls.properties", { "/** = ROLE_ADMIN, \\", "  ROLE_NONE" })

open("policy.toml")
wait_for_marks({ "hasRole('STAF')" })
same(labels(ask("completion", "hasRole('ST")), { "ADMIN" })
assert(ask("hover", "and bo").contents.value:find("Who passes", 1, true))
same(ask("signatureHelp", "hasRole('ST").signatures[1].label, "hasRole(role)")
same(ask("definition", "and bo")[1].range.start, { line = 1, character = 0 })
same(#ask("references", "and bo", { context = { includeDeclaration = true } }), 2)
same(select(2, ask("rename", "and bo", { newName = "permitAll" })).message, "`permitAll` is built in")
vim.lsp.util.apply_workspace_edit(ask("rename", "and bo", { newName = "chief" }), "utf-16")
vim.lsp.buf.format({ timeout_ms = 30000 })
wait("semantic tokens", function()
  local tokens = vim.lsp.semantic_tokens.get_at_pos(0, 4, vim.fn.getline(5):find("chief")) or {}
  return tokens[1] and tokens[1].type == "macro"
end)

write("schema.toml", { 'roles = ["ADMIN", "STAFF"]', "[objects.Doc]", 'owner = "text"' })
wait("the new schema", function() return (vim.diagnostic.get(0)[1] or { message = "" }).message:find("STAFF") end)
local whole = { start = { line = 0, character = 0 }, ["end"] = { line = 9, character = 0 } }
local fix = ask("codeAction", "STAF", { range = whole, context = { diagnostics = {} } })[1]
vim.lsp.util.apply_workspace_edit(fix.edit, "utf-16")
wait_for_marks({})
same(vim.fn.getline(5), "access = \"authentication.name == \\\"😀\\\" and chief or hasRole('STAFF')\"")

open("src/docs.rs")
wait_for_marks({ "ownr" })
same(labels(ask("completion", "#doc."))[1], "owner")
same(vim.uri_to_fname(ask("definition", "isM")[1].uri), root .. "/src/rules.rs")
same(vim.tbl_count(ask("rename", "isM", { newName = "isSelf" }).changes), 2)

open("urls.properties")
wait_for_marks({ "ROLE_NONE" })

open("Cargo.toml")
same(ask("completion", "[package]"), nil)
print("Neovim passed\n")
