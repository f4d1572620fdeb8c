-- Look through one batch of an owner's uploads of one type, from a position down. Returns where to
-- go on (false at the end) and, for each upload, its position, id, format, facts and expiry.
local owner, below, wanted, type = unpack(ARGV)
local BATCH = 500
local rows = redis.call('ZREVRANGEBYSCORE', uploads_key(heir(owner), type), '(' .. below, '-inf',
  'WITHSCORES', 'LIMIT', 0, BATCH)
local found = {}
for i = 1, #rows, 2 do
  local id = rows[i]
  if series_is_visible(id, owner, type) then
    found[#found + 1] = {whole(rows[i + 1]), id,
      unpack(redis.call('HMGET', series_key(id), 'format', 'facts', 'expires_at'))}
    if #found == tonumber(wanted) then break end
  end
end
return {#rows == 2 * BATCH and whole(rows[#rows]), found}
