-- Look through one batch of an owner's jobs, from a position down, for those that were created
-- after a time and are indexed under every given term. Returns where to go on (false at the end)
-- and the matches, each after its position.
local owner, below, wanted, after = heir(ARGV[1]), '(' .. ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4])
local BATCH = 500
local lowest = (after + 1) * PER_MILLISECOND

local indexes, shortest, fewest = {}, jobs_key(owner), math.huge
for i = 5, #ARGV do
  local index = index_key(owner, ARGV[i])
  local length = redis.call('ZCOUNT', index, lowest, below)
  if length < fewest then shortest, fewest = index, length end
  indexes[#indexes + 1] = index
end

local function matches(id)
  for _, index in ipairs(indexes) do
    if index ~= shortest and not redis.call('ZSCORE', index, id) then return false end
  end
  return tonumber(get(id, 'created_at') or after) > after
end

local rows = redis.call('ZREVRANGEBYSCORE', shortest, below, lowest, 'WITHSCORES', 'LIMIT', 0, BATCH)
local found = {}
for i = 1, #rows, 2 do
  local job = matches(rows[i]) and view(rows[i], owner)
  if job then found[#found + 1] = {whole(rows[i + 1]), job} end
  if #found == wanted then break end
end
return {#rows == 2 * BATCH and whole(rows[#rows]), found}
