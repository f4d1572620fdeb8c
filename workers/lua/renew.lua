-- Extend a lease and record progress. Returns 0 if the job is no longer this worker's.
local id, lease, length, progress = unpack(ARGV)
redis.call('ZADD', 'ww:proven', now, string.match(lease, '^(.*)/'))
if get(id, 'lease') ~= lease then return 0 end
redis.call('ZADD', 'ww:leases', now + length, id)
if tonumber(progress) > tonumber(get(id, 'progress')) then set(id, 'progress', progress) end
return 1
