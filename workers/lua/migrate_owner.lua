-- Bring one batch of an owner's records up to date: index the jobs of format 1, which are listed
-- by small serial numbers, and move everything to the owner's heir. Returns how many it changed.
local former = ARGV[1]
local owner, BATCH = heir(former), 200

local function move_once(id)
  local once = get(id, 'once')
  if not (once and redis.call('GET', once) == id) then return end
  local moved = once_key(owner, string.sub(once, -64))
  local holder = redis.call('GET', moved)
  redis.call('DEL', once)
  if not (holder and is_visible(holder, owner)) then redis.call('SET', moved, id) end
  set(id, 'once', moved)
end

local ids = redis.call('ZRANGEBYSCORE', jobs_key(former), 0, owner == former and 1e12 or '+inf',
  'LIMIT', 0, BATCH)
for _, id in ipairs(ids) do
  redis.call('ZREM', jobs_key(former), id)
  if get(id, 'id') then
    local position = tonumber(get(id, 'position'))
    if position then
      unlist_job(id)
    else
      charge_bytes(job_key(id), listing_bytes(get(id, 'label'), get(id, 'metadata')))
      for series in listed(id, 'series') do list_old_series(series) end
    end
    set(id, 'owner', owner)
    list_job(id, free_position(jobs_key(owner), position or get(id, 'created_at') * PER_MILLISECOND))
    if owner ~= former then move_once(id) end
  end
end
if #ids > 0 or owner == former then return #ids end

for _, type in ipairs(redis.call('SMEMBERS', 'ww:upload-types')) do
  local rows = redis.call('ZPOPMIN', uploads_key(former, type), BATCH)
  for i = 1, #rows, 2 do
    if redis.call('EXISTS', series_key(rows[i])) == 1 then list_series(rows[i], tonumber(rows[i + 1])) end
  end
  if #rows > 0 then return #rows / 2 end
end
return 0
