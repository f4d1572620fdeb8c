-- Return a job's chunks in order or, given one of them, its partial result and headline.
local id, chunk = unpack(ARGV)
if chunk then return redis.call('HMGET', job_key(chunk), 'result', 'headline') end
local ids = {}
for each in listed(id, 'chunks') do ids[#ids + 1] = each end
return ids
