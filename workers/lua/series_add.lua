-- Store an upload with any parts that follow, and return when it expires.
local id, owner, type, retention, format, facts, values, owner_limit, store_limit = unpack(ARGV, 1, 9)
owner = heir(owner)
local parts = 0
for i = 10, #ARGV do parts = parts + #ARGV[i] + 100 end
local refused = no_room(owner, #values + parts, owner_limit, store_limit)
if refused then return {refused} end
redis.call('HSET', series_key(id), 'owner', owner, 'type', type, 'format', format, 'facts', facts,
  'values', values)
for i = 10, #ARGV do redis.call('HSET', series_key(id), 'part:' .. (i - 10), ARGV[i]) end
charge(series_key(id), values)
charge_bytes(series_key(id), parts)
list_series(id, next_position(uploads_key(owner, type)))
keep_series(id, now + retention)
return {'created', now + retention}
