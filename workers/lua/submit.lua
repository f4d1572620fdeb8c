-- Store a new job, or find the one already made under the same idempotency key.
local job, request = cjson.decode(ARGV[1]), ARGV[2]
local max_open, owner_limit, store_limit = unpack(ARGV, 3)

local earlier = job.once and replay(job.once, job.owner, job.fingerprint)
if earlier then return earlier end
for series in string.gmatch(job.series or '', '[^,]+') do
  if not series_is_visible(series, job.owner) then return {'series_gone', series} end
end
local refused = no_room(job.owner, request, owner_limit, store_limit)
if refused then return {refused} end
local already = counted(job.owner, 'open')
if already > 0 and already + job.weight > tonumber(max_open) then return {'queue_quota'} end

count(job.owner, 'open', job.weight)
redis.call('ZADD', 'ww:jobs:' .. job.owner, count(job.owner, 'serial', 1), job.id)
set(job.id, 'request', request)
for field, value in pairs(job) do set(job.id, field, value) end
charge(job_key(job.id), request)
if job.once then redis.call('SET', job.once, job.id) end
for series in listed(job.id, 'series') do redis.call('SADD', 'ww:users:' .. series, job.id) end
open(job.id, job.lane)
return {'created', view(job.id, job.owner)}
