local id, owner = unpack(ARGV)
if not is_visible(id, owner) then return false end
remove(id)
return offered
