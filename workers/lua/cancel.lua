-- End a job unless it has ended. Its worker notices at the next heartbeat.
local id, owner = unpack(ARGV)
if is_visible(id, owner) and is_open(id) then close(id, 'cancelled') end
return {view(id, owner), offered}
