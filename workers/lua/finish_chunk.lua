-- End a chunk, given triples of an id, a result and a headline: its own, or those of its cases.
-- Returns the limit's name instead if they do not fit.
local id, lease, owner_limit, store_limit = unpack(ARGV, 1, 4)
if get(id, 'lease') ~= lease then return {} end
local size = 0
for i = 6, #ARGV, 3 do size = size + #ARGV[i] + 500 end
local refused = no_room(get(id, 'owner'), size, 1.05 * owner_limit, 1.05 * store_limit)
if refused then return refused end

for i = 5, #ARGV, 3 do
  local done, result, headline = unpack(ARGV, i, i + 2)
  if is_open(done) then
    set(done, 'result', result, 'progress', 1, 'headline', headline)
    charge(job_key(done), result)
    if done ~= id then close(done, 'succeeded') end
  end
end
if get(id, 'members') then
  disband(id)
else
  withdraw(id)
  set(id, 'status', 'succeeded')
  count_down(get(id, 'parent_id'))
end
return offered
