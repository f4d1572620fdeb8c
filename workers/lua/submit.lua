-- Store a new job, or find the one already made under the same idempotency key.
local job, request = cjson.decode(ARGV[1]), ARGV[2]
local max_open, owner_limit, store_limit = unpack(ARGV, 3)
job.owner = heir(job.owner)

local earlier = job.once and replay(job.once, job.owner, job.fingerprint)
if earlier then return earlier end
for series in string.gmatch(job.series or '', '[^,]+') do
  if not series_is_visible(series, job.owner) then return {'series_gone', series} end
end
local listing = listing_bytes(job.label, job.metadata)
local refused = no_room(job.owner, request, owner_limit - listing, store_limit)
if refused then return {refused} end
local already = counted(job.owner, 'open')
if already > 0 and already + job.weight > tonumber(max_open) then return {'queue_quota'} end

count(job.owner, 'open', job.weight)
job.once = job.once and once_key(job.owner, job.once)
set(job.id, 'request', request)
for field, value in pairs(job) do set(job.id, field, value) end
charge(job_key(job.id), request)
if job.once then redis.call('SET', job.once, job.id) end
for series in listed(job.id, 'series') do redis.call('SADD', 'ww:users:' .. series, job.id) end
open(job.id, job.lane)
offer(job.id, job.lane)
list_job(job.id, next_position(jobs_key(job.owner)))
charge_bytes(job_key(job.id), listing)
return {'created', view(job.id, job.owner)}
