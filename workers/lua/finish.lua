-- End a job with its result, or with an error's code and detail. Only the lease's holder can.
-- Returns the limit's name instead if the result does not fit.
local id, lease, owner_limit, store_limit, code, content, headline = unpack(ARGV)
if get(id, 'lease') ~= lease then return {} end

local function refusal()
  local owner, size = get(id, 'owner'), #content + 500
  -- Cases stop early enough to leave room for their sweep's result.
  if get(id, 'parent_id') then return no_room(owner, size, 1.05 * owner_limit, 1.05 * store_limit) end
  -- Accepted work may pass a limit by a tenth; a single job's one result may also cross it.
  return (get(id, 'case_count') or no_room(owner, 0, owner_limit, store_limit, math.huge))
    and no_room(owner, size, 1.1 * owner_limit, 1.1 * store_limit, math.huge)
end

if code == '' then
  drop_chunks(id)
  local refused = refusal()
  if refused then return refused end
  set(id, 'result', content, 'progress', 1)
  charge(job_key(id), content)
  if headline ~= '' then set(id, 'headline', headline) end
  close(id, 'succeeded')
else
  fail(id, code, content)
end
return offered
