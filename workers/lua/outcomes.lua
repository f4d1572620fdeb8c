-- Return how each of a sweep's cases ended, in order.
local id, outcomes = ARGV[1], {}
for case in listed(id, 'cases') do outcomes[#outcomes + 1] = get(id, 'outcome:' .. case) end
return outcomes
