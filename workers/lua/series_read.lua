-- Return the named fields of an upload, or false if it is not this owner's to see.
local id, owner, type = unpack(ARGV)
return series_is_visible(id, owner, type) and redis.call('HMGET', series_key(id), unpack(ARGV, 4))
