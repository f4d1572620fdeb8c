-- Create a sweep's cases, given as pairs of id and request, and let go of the sweep.
local id, lease, kind, lane = unpack(ARGV, 1, 4)
if get(id, 'lease') ~= lease then return {} end
local ids = {}
for i = 5, #ARGV, 2 do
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
