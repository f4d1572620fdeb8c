-- Take back the jobs of workers that are gone: those whose lease ran out or, given a worker's
-- name, all of that worker's. A job handed back at a shutdown is not held to blame.
local max_attempts, worker, blame = tonumber(ARGV[1]), ARGV[2], ARGV[3] == '1'
for _, id in ipairs(redis.call('ZRANGEBYSCORE', 'ww:leases', 0, worker == '' and now or '+inf')) do
  if string.sub(get(id, 'lease'), 1, #worker) == worker then
    if get(id, 'members') then
      disband(id)
    elseif blame and add(id, 'losses', 1) >= max_attempts then
      fail(id, 'worker_lost', 'The worker running this job died ' .. max_attempts ..
        ' times. The job may need more memory than the machine has.')
    else
      -- Lost work goes ahead of everything that is waiting, but cases and chunks stay in the last lane.
      local lane = string.gsub(get(id, 'lane'), ':1$', ':0')
      tally(1, 'requeued', get(id, 'kind'))
      drop_lease(id)
      set(id, 'status', 'queued', 'progress', 0)
      offer(id, lane)
    end
  end
end
return offered
