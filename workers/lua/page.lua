-- Look through one batch of an owner's jobs, from a serial number down. Returns where to go on
-- (false at the end) and the matches, each after its serial number.
local owner, below, kind, status, wanted = unpack(ARGV)
local BATCH = 500
local rows = redis.call('ZREVRANGEBYSCORE', 'ww:jobs:' .. owner, '(' .. below, '-inf',
  'WITHSCORES', 'LIMIT', 0, BATCH)
local found = {}
for i = 1, #rows, 2 do
  local id = rows[i]
  if (kind == '' or get(id, 'kind') == kind) and (status == '' or get(id, 'status') == status) then
    local job = view(id, owner)
    if job then found[#found + 1] = {rows[i + 1], job} end
    if #found == tonumber(wanted) then break end
  end
end
return {#rows == 2 * BATCH and rows[#rows], found}
