local id, owner, type = unpack(ARGV)
if not series_is_visible(id, owner, type) then return 'missing' end
if is_needed(id) then return 'in_use' end
remove_series(id)
return 'deleted'
