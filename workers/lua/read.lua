-- View any number of jobs, given as pairs of id and owner.
local views = {}
for i = 1, #ARGV, 2 do views[#views + 1] = view(ARGV[i], ARGV[i + 1]) end
return views
