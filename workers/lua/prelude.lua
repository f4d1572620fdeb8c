-- Shared by every script. Each script is one atomic change, timed by the store's own clock
-- in milliseconds, so that hosts whose clocks differ still agree.
--
-- ww:job:ID        hash  the job, its request and its result; or a chunk of a job
-- ww:jobs:OWNER    zset  an owner's job ids, by position
-- ww:index:OWNER:H zset  those of them that have a term, such as label:depot, by position
-- ww:waiting:LANE  zset  jobs that a worker may claim, by when their message was sent
-- ww:reached       hash  per lane, the latest such time among the jobs claimed
-- ww:leases        zset  jobs in a worker's hands, by when the lease runs out
-- ww:expiry        zset  ended jobs, by when they expire
-- ww:once:OWNER:H  str   the job made under an idempotency key
-- ww:series:ID     hash  an upload: a series, or one of another type that is kept like a series
-- ww:uploads:T:OWNER zset  an owner's uploads of type T, by position
-- ww:upload-types  set   every such T
-- ww:users:ID      set   the open jobs that need that series
-- ww:series-expiry zset  series, by when they expire
-- ww:owner:OWNER   hash  an owner's open jobs and stored bytes
-- ww:heirs         hash  for a key that has been given a name, the owner that it has become
-- ww:format        str   2 once the series of format 1 are listed
-- ww:callbacks     zset  ended jobs whose callback is owed, by when to try next
-- ww:proven        zset  workers, by when one of their processes last ran a task
-- ww:metrics       hash  counters for monitoring

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function job_key(id) return 'ww:job:' .. id end
local function get(id, field) return redis.call('HGET', job_key(id), field) end
local function add(id, field, amount) return redis.call('HINCRBY', job_key(id), field, amount) end
local function listed(id, field) return string.gmatch(get(id, field) or '', '[^,]+') end

local function heir(owner) return redis.call('HGET', 'ww:heirs', owner) or owner end
local function same_owner(one, other) return one and (one == other or heir(one) == heir(other)) end
local function once_key(owner, digest) return 'ww:once:' .. heir(owner) .. ':' .. digest end

-- A position orders a list and is its cursor. It is unique in the list, and is never less than
-- the time of creation in these units, so lists can be merged and be cut at a date.
local PER_MILLISECOND = 100
local function whole(number) return string.format('%.0f', number) end

local function next_position(list)
  local last = redis.call('ZRANGE', list, -1, -1, 'WITHSCORES')[2]
  return math.max(now * PER_MILLISECOND, (last or 0) + 1)
end

local function free_position(list, position)
  while redis.call('ZCOUNT', list, position, position) > 0 do position = position + 1 end
  return position
end

local function jobs_key(owner) return 'ww:jobs:' .. owner end
local function index_key(owner, term) return 'ww:index:' .. owner .. ':' .. redis.sha1hex(term) end

-- The indexes that hold a job, or only those that depend on its status. `JobFilter` in jobs.py
-- spells the same terms.
local function indexes_of(id, of_status)
  local owner, kind, status, label, metadata = unpack(
    redis.call('HMGET', job_key(id), 'owner', 'kind', 'status', 'label', 'metadata'))
  local found = {index_key(owner, 'status:' .. status), index_key(owner, 'kind:' .. kind .. ':' .. status)}
  if of_status then return found end
  found[3], found[4] = jobs_key(owner), index_key(owner, 'kind:' .. kind)
  if label then found[5] = index_key(owner, 'label:' .. label) end
  for key, value in pairs(cjson.decode(metadata or '{}')) do
    found[#found + 1] = index_key(owner, 'metadata:' .. key .. ':' .. value)
  end
  return found
end

-- The room that those take. A label or a pair of metadata may well need an index of its own.
local function listing_bytes(label, metadata)
  local bytes = 400 + (label and 200 + #label or 0) + #(metadata or '')
  for _ in pairs(cjson.decode(metadata or '{}')) do bytes = bytes + 200 end
  return bytes
end

local function list_job(id, position)
  redis.call('HSET', job_key(id), 'position', whole(position))
  for _, index in ipairs(indexes_of(id)) do redis.call('ZADD', index, position, id) end
end

local function unlist_job(id)
  for _, index in ipairs(indexes_of(id)) do redis.call('ZREM', index, id) end
end

-- Set fields of a job. Every change of status comes through here, which keeps the indexes right.
-- A sweep's case has no position, nor has a job of format 1 until it is migrated.
local function set(id, ...)
  local fields, position = {...}, false
  for i = 1, #fields, 2 do
    if fields[i] == 'status' then position = get(id, 'position') end
  end
  for _, index in ipairs(position and indexes_of(id, true) or {}) do redis.call('ZREM', index, id) end
  redis.call('HSET', job_key(id), ...)
  for _, index in ipairs(position and indexes_of(id, true) or {}) do redis.call('ZADD', index, position, id) end
end

local function count(owner, what, amount)
  return redis.call('HINCRBY', 'ww:owner:' .. heir(owner), what, amount)
end
local function counted(owner, what)
  return tonumber(redis.call('HGET', 'ww:owner:' .. heir(owner), what) or 0)
end

-- Count bytes against its owner's room until the record that holds it is discarded.
local function charge_bytes(key, bytes)
  redis.call('HINCRBY', key, 'bytes', bytes)
  count(redis.call('HGET', key, 'owner'), 'bytes', bytes)
end

local function charge(key, document) charge_bytes(key, #document + 500) end

local function discard(key)
  local owner, bytes = unpack(redis.call('HMGET', key, 'owner', 'bytes'))
  count(owner, 'bytes', -bytes)
  redis.call('DEL', key)
end

-- Say why a new document cannot be kept, if it cannot. New work stops short of the server's own
-- limit, so that the jobs already accepted still have room for their messages and results.
local function no_room(owner, document, owner_limit, store_limit, share)
  local size = type(document) == 'number' and document or #document
  local memory = redis.call('INFO', 'memory')
  local used, most = string.match(memory, 'used_memory:(%d+)'), string.match(memory, 'maxmemory:(%d+)')
  if most ~= '0' then store_limit = math.min(store_limit, (share or 0.8) * most) end
  if used + size > tonumber(store_limit) then return 'store_full' end
  if counted(owner, 'bytes') + size > tonumber(owner_limit) then return 'storage_quota' end
  return false
end

local function tally(amount, ...)
  redis.call('HINCRBY', 'ww:metrics', table.concat({...}, '|'), amount)
end

-- Durations are counted in buckets that grow fourfold, from 4 milliseconds to over an hour.
local function observe(id, name, since)
  local kind, length = get(id, 'kind'), math.max(now - get(id, since), 0)
  tally(1, name, kind, math.min(math.ceil(math.log(math.max(length, 4)) / math.log(4) - 1e-9), 12))
  tally(length, name, kind, 'sum')
end

local function is_open(id)
  local status = get(id, 'status')
  return status == 'queued' or status == 'running'
end

local function is_visible(id, owner)
  local expires = get(id, 'expires_at')
  return same_owner(get(id, 'owner'), owner) and not (expires and tonumber(expires) <= now)
    and not get(id, 'span')
end

local function series_key(id) return 'ww:series:' .. id end
local function is_needed(series) return redis.call('EXISTS', 'ww:users:' .. series) == 1 end

local function uploads_key(owner, type) return 'ww:uploads:' .. type .. ':' .. owner end
local function type_of(series) return redis.call('HGET', series_key(series), 'type') or 'series' end

-- Without a type, an upload of any type will do.
local function series_is_visible(series, owner, type)
  local found = redis.call('HMGET', series_key(series), 'owner', 'expires_at')
  return same_owner(found[1], owner) and (not type or type == type_of(series))
    and (tonumber(found[2]) > now or is_needed(series))
end

local function list_series(series, position)
  local owner, type = heir(redis.call('HGET', series_key(series), 'owner')), type_of(series)
  redis.call('HSET', series_key(series), 'owner', owner, 'type', type)
  redis.call('SADD', 'ww:upload-types', type)
  redis.call('ZADD', uploads_key(owner, type), free_position(uploads_key(owner, type), position), series)
end

-- Format 1 kept no type and no time of upload. Its expiry, taken as a position, lies before all others.
local function list_old_series(series)
  local type, expires = unpack(redis.call('HMGET', series_key(series), 'type', 'expires_at'))
  if expires and not type then list_series(series, tonumber(expires)) end
end

local function keep_series(series, expires)
  list_old_series(series)
  expires = math.max(expires, tonumber(redis.call('HGET', series_key(series), 'expires_at') or 0))
  redis.call('HSET', series_key(series), 'expires_at', expires)
  redis.call('ZADD', 'ww:series-expiry', expires, series)
end

local function remove_series(series)
  redis.call('ZREM', uploads_key(redis.call('HGET', series_key(series), 'owner'), type_of(series)), series)
  discard(series_key(series))
  redis.call('ZREM', 'ww:series-expiry', series)
end

-- Let a worker claim the job. The script returns `offered`, and its caller sends the messages.
local offered = {}
local function offer(id, lane)
  set(id, 'lane', lane)
  redis.call('ZADD', 'ww:waiting:' .. lane, now, id)
  offered[#offered + 1] = {id, lane}
end

local function open(id, lane)
  set(id, 'status', 'queued', 'progress', 0, 'attempts', 0, 'created_at', now, 'lane', lane)
end

local function start(id)
  set(id, 'status', 'running', 'started_at', now)
  if add(id, 'attempts', 1) == 1 and not get(id, 'span') then observe(id, 'wait', 'created_at') end
end

local function drop_lease(id)
  redis.call('HDEL', job_key(id), 'lease')
  redis.call('ZREM', 'ww:leases', id)
end

local function withdraw(id)
  drop_lease(id)
  redis.call('ZREM', 'ww:waiting:' .. get(id, 'lane'), id)
end

-- A chunk is leased like a job, but callers never see it. It has a `span` of its parent's work,
-- and either carries some of a sweep's cases as its `members` or keeps a partial result.
local function drop_chunks(id)
  for chunk in listed(id, 'chunks') do
    if get(chunk, 'id') then
      withdraw(chunk)
      discard(job_key(chunk))
    end
  end
  redis.call('HDEL', job_key(id), 'chunks')
end

-- After its last case or chunk, a job needs a worker to sum up.
local function count_down(id)
  local pending = add(id, 'pending', -1)
  set(id, 'progress', math.min(0.99, 1 - pending / get(id, 'case_count')))
  if pending == 0 then
    local front = string.gsub(get(id, 'lane'), ':1$', ':0')
    offer(id, get(id, 'cases') and 'quick:0' or front)
  end
end

-- Note in a sweep how one case ended.
local function report(case, sweep)
  local code = get(case, 'error_code')
  set(sweep, 'outcome:' .. case, cjson.encode({
    job_id = case, status = get(case, 'status'), headline = get(case, 'headline') or nil,
    error = code and {code = code, detail = get(case, 'error_detail')} or nil}))
  redis.call('HDEL', job_key(case), 'headline')
  count_down(sweep)
end

-- The cases that a chunk leaves unfinished go on alone, so that one's fault is not the others'.
local function disband(chunk)
  for case in listed(chunk, 'members') do
    if is_open(case) then
      set(case, 'status', 'queued')
      offer(case, get(case, 'lane'))
    end
  end
  withdraw(chunk)
  discard(job_key(chunk))
end

local function close(id, status)
  withdraw(id)
  drop_chunks(id)
  if get(id, 'status') == 'running' then observe(id, 'run', 'started_at') end
  tally(1, 'ended', get(id, 'kind'), status, get(id, 'error_code') or '')
  set(id, 'status', status, 'finished_at', now)
  -- A script's writes are not undone by an error, so a refusal here must not stop the rest.
  redis.pcall('PUBLISH', 'ww:ended', id)

  local sweep = get(id, 'parent_id')
  if sweep then
    if is_open(sweep) then report(id, sweep) end
    return
  end
  count(get(id, 'owner'), 'open', '-' .. get(id, 'weight'))
  if get(id, 'callback_url') then
    set(id, 'callback_status', 'pending', 'callback_next_attempt_at', now)
    redis.call('ZADD', 'ww:callbacks', now, id)
  end
  -- A job's cases and series last as long as it does.
  local expires = now + tonumber(get(id, 'retention'))
  set(id, 'expires_at', expires)
  redis.call('ZADD', 'ww:expiry', expires, id)
  for case in listed(id, 'cases') do
    if is_open(case) then close(case, 'cancelled') end
    if get(case, 'id') then set(case, 'expires_at', expires) end
  end
  for series in listed(id, 'series') do
    redis.call('SREM', 'ww:users:' .. series, id)
    keep_series(series, expires)
  end
end

local function fail(id, code, detail)
  if get(id, 'members') then return disband(id) end
  -- A job can have no result without each of its partial ones.
  if get(id, 'span') then id = get(id, 'parent_id') end
  set(id, 'error_code', code, 'error_detail', detail)
  close(id, 'failed')
end

local function remove(id)
  if is_open(id) then close(id, 'cancelled') end
  for case in listed(id, 'cases') do
    if get(case, 'id') then remove(case) end
  end
  local once = get(id, 'once')
  if once and redis.call('GET', once) == id then redis.call('DEL', once) end
  if not get(id, 'parent_id') then unlist_job(id) end
  redis.call('ZREM', 'ww:expiry', id)
  redis.call('ZREM', 'ww:callbacks', id)
  discard(job_key(id))
end

-- What callers see of a job, as a JSON object of strings; false if it is not theirs to see.
local SHOWN = {'id', 'kind', 'status', 'progress', 'label', 'attempts', 'created_at', 'started_at',
  'finished_at', 'expires_at', 'error_code', 'error_detail', 'parent_id', 'format', 'callback_url',
  'callback_status', 'callback_attempts', 'callback_last_attempt_at', 'callback_last_status',
  'callback_last_error', 'callback_next_attempt_at', 'metadata'}
local function view(id, owner)
  if not is_visible(id, owner) then return false end
  local values, fields = redis.call('HMGET', job_key(id), unpack(SHOWN)), {}
  for i, name in ipairs(SHOWN) do fields[name] = values[i] or nil end
  return cjson.encode(fields)
end

-- The answer to a submission under an idempotency key that has been used; false for a new key.
local function replay(digest, owner, fingerprint)
  local earlier = redis.call('GET', once_key(owner, digest))
  if not (earlier and is_visible(earlier, owner)) then return false end
  if get(earlier, 'fingerprint') ~= fingerprint then return {'key_reused'} end
  return {'replayed', view(earlier, owner)}
end
