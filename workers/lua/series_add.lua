-- Store an upload, and return when it expires.
local id, owner, type, retention, format, facts, values, owner_limit, store_limit = unpack(ARGV)
owner = heir(owner)
local refused = no_room(owner, values, owner_limit, store_limit)
if refused then return {refused} end
redis.call('HSET', series_key(id), 'owner', owner, 'type', type, 'format', format, 'facts', facts,
  'values', values)
charge(series_key(id), values)
list_series(id, next_position(uploads_key(owner, type)))
keep_series(id, now + retention)
return {'created', now + retention}
