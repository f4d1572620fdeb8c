-- Create a sweep's cases, given as pairs of id and request, and let go of the sweep.
-- Returns the limit's name instead if they do not fit.
local id, lease, owner_limit, store_limit, kind, lane = unpack(ARGV, 1, 6)
if get(id, 'lease') ~= lease then return {} end
local cases, bytes = (#ARGV - 6) / 2, 0
for i = 8, #ARGV, 2 do bytes = bytes + #ARGV[i] end
-- A case costs its owner 500 bytes beside its request; its record and message take about 3,000.
local refused = no_room(get(id, 'owner'), bytes + 500 * cases, owner_limit, math.huge)
  or no_room('', bytes + 3000 * cases, math.huge, store_limit)
if refused then return refused end
local ids = {}
for i = 7, #ARGV, 2 do
  local case = ARGV[i]
  set(case, 'id', case, 'kind', kind, 'parent_id', id, 'request', ARGV[i + 1])
  for _, field in ipairs({'format', 'owner', 'retention', 'request_id'}) do
    if get(id, field) then set(case, field, get(id, field)) end
  end
  charge(job_key(case), ARGV[i + 1])
  open(case, lane)
  ids[#ids + 1] = case
end
drop_lease(id)
set(id, 'cases', table.concat(ids, ','), 'case_count', #ids, 'pending', #ids)
return offered
