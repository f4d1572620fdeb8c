-- Take the lease on a waiting job. Any second message for the job finds nothing to claim.
local id, lease, length = unpack(ARGV)
redis.call('ZADD', 'ww:proven', now, string.match(lease, '^(.*)/'))
local lane = get(id, 'lane')
local sent = lane and redis.call('ZSCORE', 'ww:waiting:' .. lane, id)
if not sent then return false end

redis.call('ZREM', 'ww:waiting:' .. lane, id)
if tonumber(sent) > tonumber(redis.call('HGET', 'ww:reached', lane) or 0) then
  redis.call('HSET', 'ww:reached', lane, sent)
end
redis.call('ZADD', 'ww:leases', now + length, id)
set(id, 'lease', lease)
-- A job that comes back to be summed up is still on its first attempt.
if get(id, 'status') == 'queued' then start(id) end
local open_cases = {}
for case in listed(id, 'members') do
  if is_open(case) then
    start(case)
    open_cases[#open_cases + 1] = {case, get(case, 'request')}
  end
end
return {open_cases, unpack(redis.call('HMGET', job_key(id), 'kind', 'owner', 'request', 'request_id',
  'format', 'parent_id', 'case_count', 'span', 'members'))}
