-- Return the rights that the user lacks for the given calls, and whether the store is full. It
-- writes nothing, but is declared to, so that a store that takes no writes refuses it.
local missing, seen = {}, {}
for i = 2, #ARGV do
  local call = {}
  for word in string.gmatch(ARGV[i], '%S+') do call[#call + 1] = word end
  if not redis.acl_check_cmd(unpack(call)) then
    local keys = string.match(call[2] or '', '^ww') or string.match(call[2] or '', '^_kombu')
    -- If a key may be neither read nor written, it is the key that is missing, not a command.
    local no_key = keys and not (redis.acl_check_cmd('LLEN', call[2])
      or redis.acl_check_cmd('DEL', call[2]))
    local right = no_key and '~' .. keys .. '*' or '+' .. string.lower(call[1])
    if not seen[right] then missing[#missing + 1], seen[right] = right, true end
  end
end
return {missing, #missing == 0 and no_room('', 4096, math.huge, ARGV[1])}
