-- Split a job into chunks, and let go of it. The plan lists each chunk's id, its span, and the ids
-- of any cases in it; the cases' requests follow in order. A case alone needs no chunk around it.
-- Returns the limit's name instead if they do not fit.
local id, lease, owner_limit, store_limit, kind, lane, plan = unpack(ARGV, 1, 7)
if get(id, 'lease') ~= lease then return {} end
plan = cjson.decode(plan)
local records, bytes = #plan + #ARGV - 7, 0
for i = 8, #ARGV do bytes = bytes + #ARGV[i] end
-- Each costs its owner 500 bytes beside its request; its record and message take about 3,000.
local refused = no_room(get(id, 'owner'), bytes + 500 * records, owner_limit, math.huge)
  or no_room('', bytes + 3000 * math.max(#plan, #ARGV - 7), math.huge, store_limit)
if refused then return refused end

local inherited = {'kind', kind, 'parent_id', id}
for _, field in ipairs({'format', 'owner', 'retention', 'request_id'}) do
  if get(id, field) then
    table.insert(inherited, field)
    table.insert(inherited, get(id, field))
  end
end
local function create(child, field, content)
  set(child, 'id', child, field, content, unpack(inherited))
  charge(job_key(child), content)
  open(child, lane)
end

local cases, chunks = {}, {}
for _, planned in ipairs(plan) do
  local chunk, span, members = unpack(planned)
  for _, case in ipairs(members) do
    cases[#cases + 1] = case
    create(case, 'request', ARGV[7 + #cases])
  end
  if #members == 1 then
    offer(members[1], lane)
  else
    chunks[#chunks + 1] = chunk
    create(chunk, 'span', span)
    if #members > 0 then set(chunk, 'members', table.concat(members, ',')) end
    offer(chunk, lane)
  end
end
drop_lease(id)
local awaited = #cases > 0 and #cases or #chunks
set(id, 'chunks', table.concat(chunks, ','), 'case_count', awaited, 'pending', awaited)
if #cases > 0 then set(id, 'cases', table.concat(cases, ',')) end
return offered
