-- Fail a job for which there is no room. A case or chunk takes its parent with it, and a sweep that
-- can no longer have a result gives back the room of all its cases.
local id, lease, detail = unpack(ARGV)
if get(id, 'lease') ~= lease then return {} end
local job = get(id, 'parent_id') or id
fail(job, 'storage_limit', detail)
for case in listed(job, 'cases') do
  if get(case, 'id') then remove(case) end
  redis.call('HDEL', job_key(job), 'outcome:' .. case)
end
return offered
