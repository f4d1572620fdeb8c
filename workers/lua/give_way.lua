-- Send a chunk back to wait if a single job has waited so many milliseconds for its pool. Only one
-- chunk does so for each job, and none so often that it would never end. Returns false if it stays.
local id, lease, patience = unpack(ARGV)
if get(id, 'lease') ~= lease or tonumber(get(id, 'gave_way') or 0) >= 3 then return false end
local lane = get(id, 'lane')
local singles = 'ww:waiting:' .. string.gsub(lane, ':2$', ':1')
for _, job in ipairs(redis.call('ZRANGEBYSCORE', singles, 0, now - patience, 'LIMIT', 0, 100)) do
  if redis.call('HSETNX', job_key(job), 'way_made', 1) == 1 then
    add(id, 'gave_way', 1)
    drop_lease(id)
    set(id, 'status', 'queued')
    offer(id, lane)
    return offered
  end
end
return false
