-- View a job together with its request or its result.
local id, owner, field = unpack(ARGV)
local job = view(id, owner)
return job and {job, get(id, field)}
